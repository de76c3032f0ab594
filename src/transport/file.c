// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * Writes files that are a plain series of messages, as those of IPFIX (RFC 5655) and captures are.
 * They are gzipped if the name ends in
 * .gz. A batch of messages is written completely or not at all, and with gzip each batch is a
 * member of its own. The file can therefore be read to its end even if the disk fills up or the
 * process dies. If another program renames, removes or truncates the file, as logrotate does, a new
 * Transport Session begins in a file with the original name.
 */
#include "transport/file.h"

#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "base/value.h"
#include "transport/rotation.h"

#define GZIP_WINDOW (MAX_WBITS + 16)
#define GZIP_MEMORY_LEVEL 8
#define RETRY SECOND
#define REVIEW_PERIOD SECOND

struct file {
	struct transport transport;
	/* The configured path, and that of the current file, which may have a timestamp in it. */
	char *pattern, *path;
	int fd;
	off_t length;
	unsigned int serial;
	bool created, compressed;
	bool is_plain; /* It is a regular file that psamp has opened by name. */
	z_stream gzip;
	struct watch watch;
	struct timer timer, review_timer;

	/* The batch that is being written. A pipe may take it in parts. */
	size_t batch_count, batch_length, written;
	uint8_t *packed;
};

static bool rotates(const struct file *file)
{
	return file->transport.settings.rotate_size || file->transport.settings.rotate_interval;
}

static void begin_batch(struct file *file, const struct message *messages, size_t count)
{
	size_t length = messages[count - 1].data + messages[count - 1].length - messages->data;
	z_stream *gzip = &file->gzip;

	file->batch_count = count;
	file->batch_length = length;
	file->written = 0;
	if (!file->compressed)
		return;
	deflateReset(gzip);
	gzip->next_in = (Bytef *)messages->data;
	gzip->avail_in = length;
	gzip->avail_out = deflateBound(gzip, length);
	gzip->next_out = file->packed = memory_checked(realloc(file->packed, gzip->avail_out));
	deflate(gzip, Z_FINISH);
	file->batch_length = gzip->total_out;
}

/* Truncates the file to remove the part of the batch that has been written. */
static void undo_batch(const struct file *file)
{
	struct stat status;

	if (file->written && !fstat(file->fd, &status) && status.st_size >= (off_t)file->written &&
	    !ftruncate(file->fd, status.st_size - (off_t)file->written))
		lseek(file->fd, 0, SEEK_END);
}

/*
 * Returns true if the file has been removed, or has been truncated and so has lost its templates.
 * `written` is what has been written in addition to file->length.
 */
static bool is_stale(const struct file *file, size_t written)
{
	struct stat status;

	return file->is_plain && !fstat(file->fd, &status) &&
	       (!status.st_nlink || status.st_size < file->length + (off_t)written);
}

static int file_send(struct transport *transport, const struct message *messages, size_t count)
{
	struct file *file = (struct file *)transport;
	int result;

	if (!file->batch_count)
		begin_batch(file, messages, count);
	for (result = (int)file->batch_count; result > 0 && file->written < file->batch_length;) {
		ssize_t written =
			write(file->fd,
			      (file->compressed ? file->packed : messages->data) + file->written,
			      file->batch_length - file->written);

		if (written < 0)
			result = last_error();
		else
			file->written += written;
	}
	if (result == -EAGAIN)
		return loop_watch(&file->watch, file->fd, EPOLLOUT) ?: result;

	file->batch_count = 0;
	if (result > 0 && is_stale(file, file->written))
		result = -ESTALE;
	transport->last_send_failed = result < 0;
	if (result > 0) {
		file->length += (off_t)file->batch_length;
		return result;
	}
	undo_batch(file);
	if (result == -ESTALE && file->length) {
		transport->wants_renewal = true;
		return result;
	}
	/* If even the first write finds the file stale, a new session at once would not help. */
	if (result == -ESTALE)
		result = -EIO;
	transport->given_up = result == -EPIPE || result == -EINTR;
	transport->open = !transport->given_up;
	transport_note_problem(transport, strerror(-result),
			       "reports that cannot be written are counted as lost");
	return result;
}

/* Returns true if the path still refers to the open file. */
static bool has_its_name(const struct file *file)
{
	struct stat held, named;

	return !fstat(file->fd, &held) && !stat(file->path, &named) &&
	       held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

/*
 * Closes the file. If psamp created it and wrote nothing, it is removed, so a command that fails
 * before it exports leaves no empty file behind.
 */
static int end_file(struct file *file)
{
	int err;

	loop_unwatch(&file->watch);
	if (file->created && !file->length && has_its_name(file))
		unlink(file->path);
	err = file->fd >= 0 && close(file->fd) ? last_error() : 0;
	file->fd = -1;
	file->length = 0;
	file->created = false;
	return err;
}

static int create(struct file *file, bool stamped)
{
	do {
		free(file->path);
		file->path = stamped ? rotation_path(file->pattern, ++file->serial)
				     : string_copy(file->pattern);
		file->fd =
			open(file->path, O_WRONLY | O_APPEND | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	} while (file->fd < 0 && errno == EEXIST && stamped);
	file->created = file->is_plain = file->fd >= 0;
	return file->created ? 0 : last_error();
}

/*
 * Opens a path that exists. A FIFO without a reader must not block the event loop, and a
 * non-blocking open for writing fails on it with ENXIO, so it is then opened for reading too.
 */
static int open_existing(const struct file *file, const char *path)
{
	int flags = O_CLOEXEC | O_NOCTTY | (file->transport.settings.blocking ? 0 : O_NONBLOCK);
	int fd = open(path, O_WRONLY | O_APPEND | flags);

	return fd < 0 && errno == ENXIO ? open(path, O_RDWR | flags) : fd;
}

static int open_stdout(const struct file *file)
{
	struct stat status;
	int fd = -1;

	if (!file->transport.settings.blocking && !fstat(STDOUT_FILENO, &status) &&
	    S_ISFIFO(status.st_mode))
		fd = open("/proc/self/fd/1", O_WRONLY | O_NONBLOCK | O_CLOEXEC);
	return fd < 0 ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0) : fd;
}

static bool has_content(const char *path)
{
	struct stat status;

	return !stat(path, &status) && S_ISREG(status.st_mode) && status.st_size;
}

static bool is_taken(const char *path)
{
	return has_content(path) || file_is_in_use(path);
}

/*
 * Opens the file for the next session. An existing empty file, pipe or device is used as it is,
 * because writing to it destroys nothing. A file with content is never overwritten.
 */
static int open_next(struct file *file)
{
	bool taken = !rotates(file) && is_taken(file->pattern);
	int err = create(file, rotates(file) || taken);
	struct stat status;

	if (!err && taken)
		log_warning("%s: the file %s and is not overwritten, so the export goes to %s",
			    file->transport.url.text,
			    has_content(file->pattern) ? "has content"
						       : "belongs to another export",
			    file->path);
	if (err == -EEXIST) {
		file->fd = open_existing(file, file->path);
		if (file->fd < 0 || fstat(file->fd, &status))
			return last_error();
		file->is_plain = S_ISREG(status.st_mode);
		err = 0;
	}
	if (file->is_plain)
		file_mark_in_use(file->fd);
	return err;
}

/*
 * Checks that a file could be written at the path. Permission errors are left for open() to find,
 * because `psamp check` may run as another user than the exporter.
 */
static int check_place(const char *path)
{
	char *copy = string_copy(path);
	struct stat status;
	int err = 0;

	if (!stat(path, &status))
		err = S_ISDIR(status.st_mode) ? -EISDIR : 0;
	else if (errno != ENOENT || access(dirname(copy), W_OK))
		err = errno == EACCES ? 0 : last_error();
	free(copy);
	return err;
}

int file_check(const struct url *url, const char *directory,
	       const struct transport_settings *settings, bool is_new)
{
	bool rotated = settings->rotate_size || settings->rotate_interval;
	bool is_stdout = !strcmp(url->target, "-");
	char *path = file_path_from(directory, url->target);
	int err = is_stdout || !is_new ? 0 : check_place(path);
	struct stat status;

	if (err)
		log_error("%s: cannot write there (%s); choose another path", url->text,
			  strerror(-err));
	else if (is_stdout && url_is_capture(url->text) && isatty(STDOUT_FILENO))
		err = invalid(
			"a capture is not for a terminal; redirect it, or pipe it to 'tcpdump -r -'");
	else if (rotated && (is_stdout || (!stat(path, &status) && !S_ISREG(status.st_mode))))
		err = invalid("%s: only a plain file can be rotated; name one", url->text);
	else if (is_new && !rotated && !is_stdout && !settings->continues_files &&
		 has_content(path))
		err = fail(
			-EEXIST,
			"%s: the file exists and is not overwritten; remove it, choose another name, or add --rotate-interval",
			url->text);
	free(path);
	return err;
}

int file_prepare(struct transport *transport)
{
	struct file *file = (struct file *)transport;
	int err;

	if (strcmp(transport->url.target, "-") != 0) {
		err = open_next(file);
	} else {
		file->fd = open_stdout(file);
		err = file->fd < 0 ? last_error() : 0;
	}
	if (err)
		return fail(err, "%s: cannot write there (%s); choose another path",
			    transport->url.text, strerror(-err));
	if (file->is_plain && fchmod(file->fd, 0600))
		return fail(last_error(), "%s: cannot make it private (%m); choose another path",
			    transport->url.text);
	return 0;
}

static void file_start(struct transport *transport)
{
	struct file *file = (struct file *)transport;
	uint64_t interval = transport->settings.rotate_interval;

	transport->open = true;
	transport->session++;
	if (rotates(file) && transport->settings.rotate_keep)
		rotation_prune(file->pattern, file->path, transport->settings.rotate_keep);
	loop_set_timer(&file->timer, interval ? clock_monotonic() + interval : 0);
	loop_set_timer(&file->review_timer, clock_monotonic() + REVIEW_PERIOD);
}

static void file_renew(struct transport *transport)
{
	struct file *file = (struct file *)transport;
	int err;

	if (!file->is_plain && transport->open)
		return;
	err = end_file(file) ?: open_next(file);
	if (!err) {
		/* logrotate may have created the file. */
		if (file->is_plain && fchmod(file->fd, 0600))
			log_warning("cannot make %s private: %m", file->path);
		file_start(transport);
		return;
	}
	transport->open = false;
	transport->given_up = transport->settings.blocking;
	transport_note_problem(transport, strerror(-err),
			       "reports are lost until the next file can be made");
	loop_set_timer(&file->timer, transport->given_up ? 0 : clock_monotonic() + RETRY);
}

static void file_review(struct transport *transport)
{
	struct file *file = (struct file *)transport;
	bool name_is_free_again;

	if (!transport->open)
		return;
	if (!transport->last_send_failed)
		transport_recover(transport, "writing again");
	if (!file->is_plain)
		return;
	name_is_free_again = !rotates(file) && strcmp(file->path, file->pattern) != 0 &&
			     !is_taken(file->pattern);
	transport->wants_renewal |= name_is_free_again || !has_its_name(file) || is_stale(file, 0);
}

static void on_review_timer(void *context)
{
	struct file *file = context;

	loop_set_timer(&file->review_timer, clock_monotonic() + REVIEW_PERIOD);
	file_review(&file->transport);
	if (file->transport.wants_renewal)
		file->transport.changed(file->transport.context);
}

static void on_ready(void *context)
{
	struct file *file = context;

	loop_unwatch(&file->watch);
	file->transport.changed(file->transport.context);
}

static void on_timer(void *context)
{
	struct transport *transport = context;

	if (transport->open)
		transport->wants_renewal = true;
	else
		file_renew(transport);
	transport->changed(transport->context);
}

static int file_close(struct transport *transport)
{
	struct file *file = (struct file *)transport;
	int err = end_file(file);

	loop_set_timer(&file->timer, 0);
	loop_set_timer(&file->review_timer, 0);
	deflateEnd(&file->gzip);
	free(file->packed);
	free(file->pattern);
	free(file->path);
	return err ? fail(err, "%s: %s", transport->url.text, strerror(-err)) : 0;
}

struct transport *file_new(const struct url *url, const char *directory)
{
	static const struct transport_ops ops = { .start = file_start,
						  .send = file_send,
						  .renew = file_renew,
						  .review = file_review,
						  .close = file_close };
	struct file *file = memory_zeroed(sizeof(*file));
	const char *suffix = strrchr(url->target, '.');

	*file = (struct file){
		.transport = { .ops = &ops },
		.pattern = file_path_from(directory, url->target),
		.fd = -1,
		.compressed = suffix && !strcasecmp(suffix, ".gz"),
		.watch = { .ready = on_ready, .context = file },
		.timer = { .fire = on_timer, .context = file },
		.review_timer = { .fire = on_review_timer, .context = file },
	};
	if (suffix && !strcasecmp(suffix, ".zst"))
		log_warning(
			"%.128s will not be compressed, as psamp writes only gzip; end the name in .gz",
			url->target);
	if (file->compressed && deflateInit2(&file->gzip, Z_DEFAULT_COMPRESSION, Z_DEFLATED,
					     GZIP_WINDOW, GZIP_MEMORY_LEVEL, Z_DEFAULT_STRATEGY))
		memory_checked(NULL);
	return &file->transport;
}
