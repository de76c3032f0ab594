// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "collect/file_source.h"

#include <inttypes.h>
#include <regex.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/log.h"
#include "base/progress.h"
#include "capture/capture.h"
#include "collect/pcap_source.h"
#include "collect/session.h"
#include "ipfix/reader.h"
#include "transport/url.h"

/*
 * A capture begins with one of these bytes: the first of a pcap magic number in either byte order,
 * or of pcapng's. An IPFIX file begins with 0.
 */
#define CAPTURE_FIRST_BYTES "\xa1\xd4\x4d\x34\x0a"

struct file_source {
	struct collector *collector;
	const char *name;
	bool ended;
	/* These three members are used for an IPFIX file. `file` is NULL for a capture. */
	FILE *file;
	struct session session;
	uint64_t messages_before;
	/* These two members are used for a capture. */
	struct capture capture;
	struct pcap_source pcap_source;
};

static const char *path_of(const char *source)
{
	if (strncasecmp(source, "file:", strlen("file:")) != 0)
		return source;
	source += strlen("file:");
	return strncmp(source, "//", 2) != 0 ? source : source + 2;
}

/*
 * Returns the exporter for a file. The timestamp and number in the name of a rotated file are
 * replaced with "*", so that all files of one rotation count as one exporter.
 */
static struct origin *origin_of(struct collector *collector, const char *name)
{
	struct origin *origin;
	regmatch_t stamp;
	regex_t pattern;
	char *stem;

	if (regcomp(&pattern, "-[0-9]{8}T[0-9]{6}Z-[0-9]{6,}", REG_EXTENDED))
		memory_checked(NULL);
	stem = regexec(&pattern, name, 1, &stamp, 0)
		       ? string_copy(name)
		       : string_format("%.*s-*%s", stamp.rm_so, name, name + stamp.rm_eo);
	origin = collector_origin(collector, stem, false);
	regfree(&pattern);
	free(stem);
	return origin;
}

int file_source_open(struct file_source **opened, struct collector *collector, const char *source)
{
	const char *path = path_of(source);
	struct file_source *file_source;
	FILE *file = NULL;
	int first, err = input_open(path, collector->idle, collector->context, &file);

	if (err)
		return err;
	file_source = memory_zeroed(sizeof(*file_source));
	*file_source = (struct file_source){ .collector = collector,
					     .name = strcmp(path, "-") != 0 ? path : "stdin",
					     .pcap_source = PCAP_SOURCE_OF(collector) };
	first = ungetc(getc(file), file);
	if (first > 0 && strchr(CAPTURE_FIRST_BYTES, first)) {
		err = capture_open_input(&file_source->capture, file_source->name, file);
	} else {
		file_source->file = file;
		reader_init(&file_source->session.reader, &collector->shared,
			    origin_of(collector, file_source->name), CHANNEL_RECORDED);
		file_source->messages_before = file_source->session.reader.origin->messages;
	}
	if (err)
		file_source_close(file_source);
	else
		*opened = file_source;
	return err;
}

static int step_in_file(struct file_source *file_source)
{
	static uint8_t bytes[IPFIX_MAX_MESSAGE];
	struct session *session = &file_source->session;
	size_t wanted = framer_missing(&session->framer),
	       length = fread_unlocked(bytes, 1, wanted, file_source->file);
	int err = length < wanted && ferror(file_source->file) ? last_error() : 0;

	framer_push(&session->framer, &session->reader, bytes, length, 0);
	if (length == wanted)
		return 1;
	if (err == -EBADMSG || err == -ENODATA)
		return fail(err, "%s: its compressed data is %s; what came before was read",
			    file_source->name, err == -EBADMSG ? "corrupt" : "cut short");
	return err && err != -EINTR ? fail(err, "%s: %s", file_source->name, strerror(-err)) : 0;
}

int file_source_step(struct file_source *file_source)
{
	struct frame frame;
	int status = file_source->file ? step_in_file(file_source)
				       : capture_next(&file_source->capture, &frame);

	if (status > 0 && !file_source->file)
		pcap_source_take(&file_source->pcap_source, &frame);
	file_source->ended = !status && !loop_interrupted();
	return status == -EINTR ? 0 : status;
}

int file_source_close(struct file_source *file_source)
{
	struct session *session = &file_source->session;
	bool found = file_source->pcap_source.found;
	int err = 0;

	if (file_source->file) {
		/* If we stopped early, a partly read message is discarded and is not malformed. */
		if (!file_source->ended)
			session->framer.length = 0;
		framer_end(&session->framer, &session->reader);
		found = session->reader.origin->messages > file_source->messages_before;
		reader_close(&session->reader);
		fclose(file_source->file);
	}
	if (file_source->pcap_source.cut_short)
		log_warning("%s: %" PRIu64
			    " packets were cut short and could not be read; capture whole packets",
			    file_source->name, file_source->pcap_source.cut_short);
	if (file_source->ended && !found)
		err = fail(-ENOMSG,
			   "%s holds no IPFIX; give an IPFIX file, or a capture of IPFIX traffic",
			   file_source->name);
	pcap_source_close(&file_source->pcap_source);
	capture_close(&file_source->capture);
	free(file_source);
	return err;
}

int file_sources_check(const struct config *config)
{
	uint64_t total_bytes = 0;

	for_each(source, &config->files) {
		const char *path = path_of(*source);
		struct stat status = {};

		if (url_is_listener(*source))
			continue;
		if (strcmp(path, "-") != 0 ? access(path, R_OK) || stat(path, &status)
					   : fstat(STDIN_FILENO, &status))
			return fail(
				last_error(),
				"%s: %m; check the path, or to listen write a URL like udp://127.0.0.1:4739",
				path);
		total_bytes += status.st_size;
	}
	progress_start(total_bytes);
	return 0;
}
