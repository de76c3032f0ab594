// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/file.h"

#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/input.h"
#include "base/log.h"

static size_t put_utf8(char *to, unsigned int code)
{
	size_t count = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;

	for (size_t i = count - 1; i; i--, code >>= 6)
		to[i] = (char)(0x80 | (code & 0x3f));
	to[0] = (char)(count == 1 ? code : (0xff00 >> count) | code);
	return count;
}

/*
 * Converts UTF-16 to a new UTF-8 string, and updates `*length`. iconv() is not used because it
 * needs gconv modules, which a small container image does not have.
 */
static char *from_utf16(const unsigned char *bytes, size_t *length, bool big_endian)
{
	char *text = memory_zeroed(*length * 2 + 1);
	unsigned int first_half = 0;
	size_t used = 0;

	for (size_t i = 0; i + 1 < *length; i += 2) {
		unsigned int unit = bytes[i + !big_endian] << 8 | bytes[i + big_endian];

		if ((unit & 0xfc00) == 0xd800) {
			first_half = unit;
			continue;
		}
		if ((unit & 0xfc00) == 0xdc00 && first_half)
			unit = 0x10000 + ((first_half & 0x3ff) << 10 | (unit & 0x3ff));
		used += put_utf8(text + used, unit);
		first_half = 0;
	}
	*length = used;
	return text;
}

static int decode(const char *path, const char *bytes, size_t length, char **text)
{
	/*
	 * UTF-16 without a byte order mark is recognised by its first character: that is assumed to
	 * be ASCII, so one of its two bytes is zero.
	 */
	bool big = length >= 2 && (!memcmp(bytes, "\xfe\xff", 2) || (!bytes[0] && bytes[1]));
	bool little = length >= 2 && (!memcmp(bytes, "\xff\xfe", 2) || (bytes[0] && !bytes[1]));
	char *wide = big || little ? from_utf16((const unsigned char *)bytes, &length, big) : NULL;
	const char *start = wide ? wide : bytes;
	int err = 0;

	if (strlen(start) != length)
		err = invalid("%s holds zero bytes, so it is not text; save it as UTF-8", path);
	else
		*text = string_copy(strncmp(start, "\xef\xbb\xbf", 3) ? start : start + 3);
	free(wide);
	return err;
}

int file_read_text(const char *path, size_t limit, char **text)
{
	size_t length = 0, capacity = 0;
	char *bytes = NULL;
	FILE *file = NULL;
	int err = input_open(path, NULL, NULL, &file);

	if (err)
		return err;
	do {
		capacity = MIN(2 * capacity + BUFSIZ, limit + 1);
		bytes = memory_checked(realloc(bytes, capacity + 1));
		length += fread(bytes + length, 1, capacity - length, file);
	} while (length == capacity && length <= limit);
	bytes[length] = '\0';
	if (ferror(file))
		err = fail(last_error(), "cannot read %s: %s", path,
			   errno == EBADMSG || errno == ENODATA ? "its gzip data is damaged"
								: strerror(errno));
	else if (length > limit)
		err = invalid("%s is longer than the limit of %zu bytes", path, limit);
	else
		err = decode(path, bytes, length, text);
	free(bytes);
	fclose(file);
	return err;
}

char *file_path_from(const char *directory, const char *path)
{
	if (!directory || *path == '/')
		return string_copy(path);
	return string_format("%s/%s", directory, path);
}

void file_mark_in_use(int fd)
{
	fcntl(fd, F_OFD_SETLK, &(struct flock){ .l_type = F_WRLCK });
}

bool file_is_in_use(const char *path)
{
	struct flock lock = { .l_type = F_RDLCK };
	struct stat status;
	bool is_locked;
	int fd;

	if (stat(path, &status) || !S_ISREG(status.st_mode))
		return false;
	fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return false;
	is_locked = !fcntl(fd, F_OFD_GETLK, &lock) && lock.l_type != F_UNLCK;
	close(fd);
	return is_locked;
}
