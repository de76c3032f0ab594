// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "capture/capture.h"

#include <inttypes.h>
#include <net/ethernet.h>
#include <pcap/pcap.h>
#include <string.h>
#include <sys/param.h>

#include "base/log.h"
#include "base/value.h"
#include "capture/link.h"
#include "capture/pcapng.h"

/*
 * Logs a libpcap error with advice, and returns a negative errno. libpcap has no error codes for
 * these cases, so they are recognised by the text of its message.
 */
static int explain(const struct capture *capture, const char *reason)
{
	const char *remedy = "it is damaged there; pcapfix may mend it";

	if (strstr(reason, strerror(EINTR)))
		return -EINTR;
	if (strstr(reason, "truncated") || strstr(reason, strerror(ENODATA))) {
		if (!capture->pcap)
			return fail(-EBADMSG,
				    "%s is empty or ends within its header; capture it again",
				    capture->name);
		return fail(-EBADMSG, "%s ends within packet %llu; those before it were read",
			    capture->name, capture->frames + 1ULL);
	}
	if (strstr(reason, strerror(EBADMSG)))
		reason = "its compressed data is corrupt";
	if (strstr(reason, "different byte order"))
		remedy = "editcap rewrites it in one order";
	else if (!capture->pcap)
		remedy = "give pcap or pcapng, plain, gzip or zstd; editcap converts other formats";
	return fail(-EBADMSG, "%s: %s; %s", capture->name, reason, remedy);
}

static int unknown_link_type(const struct capture *capture, int number)
{
	return fail(
		-EPROTONOSUPPORT,
		"%s: psamp does not read the link type %s; it reads Ethernet, raw IP, Linux cooked, BSD loopback, PPP, Cisco HDLC, NFLOG, 802.11 and InfiniBand",
		capture->name, pcap_datalink_val_to_description_or_dlt(number));
}

int capture_open(struct capture *capture, const char *path, idle_fn *idle, void *context)
{
	FILE *file = NULL;

	*capture = (struct capture){};
	return input_open(path, idle, context, &file)
		       ?: capture_open_input(capture, strcmp(path, "-") != 0 ? path : "stdin",
					     file);
}

int capture_open_input(struct capture *capture, const char *name, FILE *file)
{
	char reason[PCAP_ERRBUF_SIZE];
	int number;

	*capture = (struct capture){ .name = name };
	file = pcapng_unify(file, &capture->pcapng);
	capture->pcap =
		pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO, reason);
	if (!capture->pcap) {
		fclose(file);
		return explain(capture, reason);
	}

	number = pcap_datalink(capture->pcap);
	return link_type_is_known(number) ? 0 : unknown_link_type(capture, number);
}

static int finish(const struct capture *capture)
{
	if (capture->skipped && !capture->frames)
		return unknown_link_type(capture, capture->skipped_type);
	if (capture->skipped)
		log_warning("%s: %" PRIu64
			    " packets were left out, as psamp does not read the link type %s",
			    capture->name, capture->skipped,
			    pcap_datalink_val_to_description_or_dlt(capture->skipped_type));
	return 0;
}

int capture_next(struct capture *capture, struct frame *frame)
{
	bool is_known = false;
	int number = 0;
	struct pcap_pkthdr *header;
	const u_char *data;

	while (!is_known) {
		int status = pcap_next_ex(capture->pcap, &header, &data);

		if (status == PCAP_ERROR_BREAK)
			return finish(capture);
		if (status != 1)
			return explain(capture, pcap_geterr(capture->pcap));
		number = capture->pcapng ? pcapng_link_type(capture->pcapng)
					 : pcap_datalink(capture->pcap);
		is_known = link_type_is_known(number);
		capture->skipped += !is_known;
		capture->skipped_type = is_known ? capture->skipped_type : number;
	}
	capture->frames++;
	*frame = (struct frame){
		.data = data,
		.captured = header->caplen,
		.length = MAX(header->len, header->caplen),
		/* A pcap file stores unsigned seconds, but libpcap reads them as signed. */
		.time_ns = (uint32_t)header->ts.tv_sec * SECOND + header->ts.tv_usec,
	};
	link_strip_header(number, pcap_is_swapped(capture->pcap), frame);
	return 1;
}

void capture_close(struct capture *capture)
{
	if (capture->pcap)
		pcap_close(capture->pcap);
	capture->pcap = NULL;
}
