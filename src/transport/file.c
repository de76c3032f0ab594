// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* IPFIX files (RFC 5655): the messages one after another, through gzip if the name ends in .gz. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/file.h"
#include "base/log.h"
#include "ipfix/writer.h"
#include "transport/transport.h"

struct file {
	struct transport transport;
	char *path;
	int fd;
	gzFile gzip; /* owns the descriptor from the first message on */
	off_t length;
	bool created, unflushed;
};

static int plain_send(struct transport *transport, const void *message, size_t length)
{
	struct file *file = (struct file *)transport;

	for (size_t done = 0; done < length;) {
		ssize_t written = write(file->fd, (const char *)message + done, length - done);
		int err = written < 0 ? last_error() : 0;

		/* Half a message would make all that follows it unreadable. */
		if (err && done && !ftruncate(file->fd, file->length))
			lseek(file->fd, file->length, SEEK_SET);
		if (err)
			return err;
		done += written;
	}
	file->length += (off_t)length;
	return 0;
}

static int gzip_send(struct transport *transport, const void *message, size_t length)
{
	struct file *file = (struct file *)transport;

	if (!file->gzip)
		file->gzip = memory_checked(gzdopen(file->fd, "wb"));
	file->length += (off_t)length;
	file->unflushed = true;
	return gzwrite(file->gzip, message, length) ? 0 : last_error();
}

static int gzip_flush(struct transport *transport)
{
	struct file *file = (struct file *)transport;

	if (!file->unflushed)
		return 0;
	file->unflushed = false;
	return gzflush(file->gzip, Z_SYNC_FLUSH) == Z_OK ? 0 : last_error();
}

static int file_close(struct transport *transport)
{
	struct file *file = (struct file *)transport;
	int err = 0;

	if (file->gzip ? gzclose(file->gzip) != Z_OK : file->fd >= 0 && close(file->fd))
		err = last_error();
	/* A command that failed before it exported leaves nothing behind. */
	if (file->created && !file->length)
		unlink(file->path);
	free(file->path);
	free(file);
	return err;
}

/* An empty file, a pipe or a device may be there already: writing to those destroys nothing. */
static int file_create(struct file *file, const struct url *url)
{
	struct stat status;

	if (!strcmp(url->target, "-")) {
		file->fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
		return file->fd < 0 ? fail(last_error(), "%s: %m", url->text) : 0;
	}
	file->fd = open(file->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	file->created = file->fd >= 0;
	if (!file->created && errno == EEXIST)
		file->fd = open(file->path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
	if (file->fd < 0 || fstat(file->fd, &status))
		return fail(last_error(), "%s: cannot write there (%m); choose another path",
			    url->text);
	if (S_ISREG(status.st_mode) && status.st_size)
		return fail(
			-EEXIST,
			"%s: the file exists and is not overwritten; remove it, or choose another name",
			url->text);
	return 0;
}

int file_open(const struct url *url, const struct transport_settings *settings,
	      struct transport **transport)
{
	struct file *file = memory_zeroed(sizeof(*file));
	const char *suffix = strrchr(url->target, '.');
	bool compressed = suffix && !strcasecmp(suffix, ".gz");
	int err;

	file->path = file_path_from(settings->directory, url->target);
	file->transport = (struct transport){
		.message_size = settings->message_size ?: IPFIX_MAX_MESSAGE,
		.reliable = true,
		.send = compressed ? gzip_send : plain_send,
		.flush = compressed ? gzip_flush : NULL,
		.close = file_close,
	};
	err = file_create(file, url);
	if (err)
		file_close(&file->transport);
	else
		*transport = &file->transport;
	return err;
}
