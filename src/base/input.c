// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/input.h"

#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include "base/log.h"
#include "base/loop.h"
#include "base/progress.h"

#define SIGNAL_CHECK_MS 500
#define GZIP_FIRST_BYTE 0x1f
#define ZSTD_FIRST_BYTE (ZSTD_MAGICNUMBER & 0xff)
#define GZIP_WINDOW (MAX_WBITS + 16)

/*
 * The state behind a stream. It is decompressed with inflate() because gzread() waits for a full
 * buffer, which a live capture on a pipe may take hours to fill.
 */
struct input {
	int fd;
	idle_fn *idle;
	void *context;
	bool started, gzip, in_member;
	z_stream stream; /* Its input members say what is left in the buffer, even without gzip. */
	ZSTD_DCtx *zstd;
	unsigned char buffer[1 << 16];
};

/* A pipe can be read only once, so input_first_byte() leaves its stream here for input_open(). */
static struct {
	const char *path;
	struct input *input;
	FILE *file;
} peeked;

uint64_t input_total_size(const struct strings *paths)
{
	uint64_t total = 0;

	for_each(path, paths) {
		struct stat status;

		if ((strcmp(*path, "-") != 0 ? stat(*path, &status)
					     : fstat(STDIN_FILENO, &status)) ||
		    !S_ISREG(status.st_mode))
			return 0;
		total += status.st_size;
	}
	return total;
}

static bool is_readable(const struct input *input, int timeout_ms)
{
	return poll(&(struct pollfd){ .fd = input->fd, .events = POLLIN }, 1, timeout_ms) > 0;
}

/* Refills the buffer if it is empty. Returns the bytes available, 0 at the end, or -1 on error. */
static ssize_t input_fill(struct input *input)
{
	ssize_t length = input->stream.avail_in;

	if (length)
		return length;
	if (input->idle && !is_readable(input, 0)) {
		input->idle(input->context);
		/*
		 * A signal that arrives just before read() would not interrupt it, so this polls
		 * with a timeout and checks for signals in between.
		 */
		while (!is_readable(input, SIGNAL_CHECK_MS)) {
			if (loop_interrupted()) {
				errno = EINTR;
				return -1;
			}
		}
	}
	length = read(input->fd, input->buffer, sizeof(input->buffer));
	input->stream.next_in = input->buffer;
	input->stream.avail_in = MAX(length, 0);
	progress_add(input->stream.avail_in);
	if (length > 0 && !input->started) {
		input->started = true;
		input->gzip = input->buffer[0] == GZIP_FIRST_BYTE &&
			      inflateInit2(&input->stream, GZIP_WINDOW) == Z_OK;
		/* pzstd begins with a frame that is to be skipped. */
		if (input->buffer[0] == ZSTD_FIRST_BYTE ||
		    input->buffer[0] == (ZSTD_MAGIC_SKIPPABLE_START & 0xff))
			input->zstd =
				length < 2 || input->buffer[1] == 0xb5 || input->buffer[1] == 0x2a
					? memory_checked(ZSTD_createDCtx())
					: NULL;
	}
	return length;
}

/*
 * These two decompress what is in the buffer. They return how much that gives, or -1 if it is
 * corrupt.
 */
static ssize_t decompress_gzip(struct input *input, char *to, size_t size)
{
	z_stream *stream = &input->stream;
	int status;

	stream->next_out = (unsigned char *)to;
	stream->avail_out = size;
	status = inflate(stream, Z_NO_FLUSH);
	if (status == Z_STREAM_END)
		inflateReset(stream);
	input->in_member = stream->total_in;
	if (stream->avail_out == size && status != Z_OK && status != Z_STREAM_END &&
	    status != Z_BUF_ERROR)
		return -1;
	return (ssize_t)(size - stream->avail_out);
}

static ssize_t decompress_zstd(struct input *input, char *to, size_t size)
{
	ZSTD_inBuffer in = { .src = input->stream.next_in, .size = input->stream.avail_in };
	ZSTD_outBuffer out = { .dst = to, .size = size };
	size_t status = ZSTD_decompressStream(input->zstd, &out, &in);

	input->stream.next_in += in.pos;
	input->stream.avail_in -= in.pos;
	if (in.pos || out.pos)
		input->in_member = status;
	return !out.pos && ZSTD_isError(status) ? -1 : (ssize_t)out.pos;
}

/*
 * Decompresses into `to`, and returns what read() would. A file may consist of several concatenated
 * members, so only an end of file inside a member is an error.
 */
static ssize_t input_decompress(struct input *input, char *to, size_t size)
{
	for (;;) {
		ssize_t length = (input->gzip ? decompress_gzip : decompress_zstd)(input, to, size);

		if (length < 0)
			errno = EBADMSG;
		if (length)
			return length;
		length = input_fill(input);
		if (!length && input->in_member) {
			errno = ENODATA;
			return -1;
		}
		if (length <= 0)
			return length;
	}
}

static ssize_t input_read(void *cookie, char *to, size_t size)
{
	struct input *input = cookie;
	ssize_t length = input->gzip || input->zstd ? 1 : input_fill(input);

	if (length <= 0)
		return length;
	if (input->gzip || input->zstd)
		return input_decompress(input, to, size);
	length = MIN(length, (ssize_t)size);
	memcpy(to, input->stream.next_in, length);
	input->stream.next_in += length;
	input->stream.avail_in -= length;
	return length;
}

static int input_close(void *cookie)
{
	struct input *input = cookie;

	if (input->gzip)
		inflateEnd(&input->stream);
	ZSTD_freeDCtx(input->zstd);
	close(input->fd);
	free(input);
	return 0;
}

static int open_stream(const char *path, struct input **input, FILE **file)
{
	int fd = strcmp(path, "-") != 0 ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);

	if (fd < 0)
		return last_error();
	*input = memory_zeroed(sizeof(**input));
	(*input)->fd = fd;
	*file = memory_checked(fopencookie(
		*input, "r", (cookie_io_functions_t){ .read = input_read, .close = input_close }));
	return 0;
}

int input_open(const char *path, idle_fn *idle, void *context, FILE **file)
{
	struct input *input = peeked.input;
	struct stat status;

	if (peeked.path && !strcmp(path, peeked.path)) {
		*file = peeked.file;
		peeked.path = NULL;
	} else if (open_stream(path, &input, file)) {
		return fail(last_error(), "%s: %m; check the path", path);
	}
	if (!fstat(input->fd, &status) && S_ISDIR(status.st_mode)) {
		fclose(*file);
		*file = NULL;
		return fail(-EISDIR, "%s is a directory; name the files in it", path);
	}
	input->idle = idle;
	input->context = context;
	return 0;
}

int input_first_byte(const char *path)
{
	struct stat status;
	int first;

	if (open_stream(path, &peeked.input, &peeked.file))
		return EOF;
	first = ungetc(getc(peeked.file), peeked.file);
	clearerr(peeked.file);
	if (strcmp(path, "-") != 0 && !fstat(peeked.input->fd, &status) && S_ISREG(status.st_mode))
		fclose(peeked.file);
	else
		peeked.path = path;
	return first;
}
