// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "collect/recording.h"

#include <inttypes.h>
#include <regex.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "capture/capture.h"
#include "collect/traffic.h"
#include "transport/url.h"

/* The first bytes of pcap's magic numbers in either order, and of pcapng. IPFIX begins with 0. */
#define CAPTURE_FIRST_BYTES "\xa1\xd4\x4d\x34\x0a"
#define PROGRESS_PERIOD (250 * MILLISECOND)

struct recording {
	struct collector *collector;
	const char *name;
	bool ended;
	/* Either these, */
	FILE *file;
	struct peer peer;
	uint64_t messages_before;
	/* or these. */
	struct capture capture;
	struct traffic traffic;
};

static uint64_t total_bytes;

static const char *path_of(const char *source)
{
	if (strncasecmp(source, "file:", strlen("file:")) != 0)
		return source;
	source += strlen("file:");
	return strncmp(source, "//", 2) != 0 ? source : source + 2;
}

/* The files of one rotation are one exporter's. */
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

int recording_open(struct recording **opened, struct collector *collector, const char *source)
{
	const char *path = path_of(source);
	struct recording *recording;
	FILE *file = NULL;
	int first, err = input_open(path, collector->idle, collector->context, &file);

	if (err)
		return err;
	recording = memory_zeroed(sizeof(*recording));
	*recording = (struct recording){ .collector = collector,
					 .name = strcmp(path, "-") != 0 ? path : "stdin",
					 .traffic = TRAFFIC_OF(collector) };
	first = ungetc(getc(file), file);
	if (first > 0 && strchr(CAPTURE_FIRST_BYTES, first)) {
		err = capture_open_input(&recording->capture, recording->name, file);
	} else {
		recording->file = file;
		reader_init(&recording->peer.reader, &collector->rules,
			    origin_of(collector, recording->name), CHANNEL_RECORDED);
		recording->messages_before = recording->peer.reader.origin->messages;
	}
	if (err)
		recording_close(recording);
	else
		*opened = recording;
	return err;
}

static int step_in_file(struct recording *recording)
{
	static uint8_t bytes[IPFIX_MAX_MESSAGE];
	struct peer *peer = &recording->peer;
	size_t wanted = framer_missing(&peer->framer),
	       length = fread_unlocked(bytes, 1, wanted, recording->file);
	int err = length < wanted && ferror(recording->file) ? last_error() : 0;

	framer_push(&peer->framer, &peer->reader, bytes, length, 0);
	if (length == wanted)
		return 1;
	if (err == -EBADMSG || err == -ENODATA)
		return fail(err, "%s: its gzip data is %s; what came before was read",
			    recording->name, err == -EBADMSG ? "corrupt" : "cut short");
	return err && err != -EINTR ? fail(err, "%s: %s", recording->name, strerror(-err)) : 0;
}

int recording_step(struct recording *recording)
{
	struct frame frame;
	int status = recording->file ? step_in_file(recording)
				     : capture_next(&recording->capture, &frame);

	if (status > 0 && !recording->file)
		traffic_take(&recording->traffic, &frame);
	recording->ended = !status && !loop_interrupted();
	return status == -EINTR ? 0 : status;
}

int recording_close(struct recording *recording)
{
	struct peer *peer = &recording->peer;
	bool found = recording->traffic.found;
	int err = 0;

	if (recording->file) {
		if (!recording->ended)
			peer->framer.length = 0;
		framer_end(&peer->framer, &peer->reader);
		found = peer->reader.origin->messages > recording->messages_before;
		reader_close(&peer->reader);
		fclose(recording->file);
	}
	if (recording->traffic.cut_short)
		log_warning("%s: %" PRIu64
			    " packets were cut short and could not be read; capture whole packets",
			    recording->name, recording->traffic.cut_short);
	if (recording->ended && !found)
		err = fail(-ENOMSG,
			   "%s holds no IPFIX; give an IPFIX file, or a capture of IPFIX traffic",
			   recording->name);
	traffic_close(&recording->traffic);
	capture_close(&recording->capture);
	free(recording);
	return err;
}

int recordings_check(const struct config *config)
{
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
	return 0;
}

void recordings_show_progress(bool end)
{
	static uint64_t next, last_bytes;
	static bool shown;
	uint64_t bytes = input_progress(), now;

	if (end && shown)
		fputs("\r\033[K", stderr);
	shown &= !end;
	if (end || bytes == last_bytes)
		return;
	last_bytes = bytes;
	now = clock_monotonic();
	if (now < next)
		return;
	if (next && isatty(STDERR_FILENO)) {
		if (bytes <= total_bytes)
			fprintf(stderr, "psamp: %" PRIu64 "%% read\r", bytes * 100 / total_bytes);
		else
			fprintf(stderr, "psamp: %" PRIu64 " MB read\r", bytes / 1000000);
		shown = true;
	}
	next = now + PROGRESS_PERIOD;
}
