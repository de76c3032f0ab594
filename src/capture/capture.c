// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "capture/capture.h"

#include <inttypes.h>
#include <net/ethernet.h>
#include <pcap/pcap.h>
#include <sys/param.h>

#include "base/bytes.h"
#include "base/log.h"
#include "base/value.h"
#include "capture/pcapng.h"

/* As an `ethertype_offset`, this means that the IP version determines the EtherType. */
#define BY_IP_VERSION (-1)
/* Of the supported link types, only raw IP has different numbers in files and in libpcap. */
#define LINKTYPE_RAW 101

/*
 * The supported link types. `header_length` bytes are stripped from each packet, because a Linux
 * cooked or loopback header was never on the wire and so is not part of the frame.
 */
static const struct link_type {
	int number;
	size_t header_length;
	int ethertype_offset;
} link_types[] = {
	{ DLT_EN10MB },
	{ DLT_RAW, 0, BY_IP_VERSION },
	{ LINKTYPE_RAW, 0, BY_IP_VERSION },
	{ DLT_IPV4, 0, BY_IP_VERSION },
	{ DLT_IPV6, 0, BY_IP_VERSION },
	{ DLT_NULL, 4, BY_IP_VERSION },
	{ DLT_LOOP, 4, BY_IP_VERSION },
	{ DLT_LINUX_SLL, 16, 14 },
	{ DLT_LINUX_SLL2, 20, 0 },
};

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
		reason = "its gzip data is corrupt";
	if (strstr(reason, "different byte order"))
		remedy = "editcap rewrites it in one order";
	else if (!capture->pcap)
		remedy = "give pcap or pcapng, plain or gzipped; editcap converts other formats";
	return fail(-EBADMSG, "%s: %s; %s", capture->name, reason, remedy);
}

static const struct link_type *link_type_of(int number)
{
	for (size_t i = 0; i < ARRAY_SIZE(link_types); i++)
		if (link_types[i].number == number)
			return &link_types[i];
	return NULL;
}

static int unknown_link_type(const struct capture *capture, int number)
{
	return fail(
		-EPROTONOSUPPORT,
		"%s: psamp does not read the link type %s; capture Ethernet, raw IP, Linux cooked or BSD loopback",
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
	return link_type_of(number) ? 0 : unknown_link_type(capture, number);
}

static void strip_link_header(const struct link_type *type, struct frame *frame)
{
	const uint8_t *header = frame->data;
	size_t length = MIN(type->header_length, frame->captured);

	frame->data += length;
	frame->captured -= length;
	frame->length -= MIN(type->header_length, frame->length);
	if (type->ethertype_offset != BY_IP_VERSION && length == type->header_length)
		frame->ethertype = get_be(header + type->ethertype_offset, 2);
	else if (frame->captured && *frame->data >> 4 == 4)
		frame->ethertype = ETH_P_IP;
	else if (frame->captured && *frame->data >> 4 == 6)
		frame->ethertype = ETH_P_IPV6;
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
	const struct link_type *type = NULL;
	struct pcap_pkthdr *header;
	const u_char *data;

	while (!type) {
		int status = pcap_next_ex(capture->pcap, &header, &data), number;

		if (status == PCAP_ERROR_BREAK)
			return finish(capture);
		if (status != 1)
			return explain(capture, pcap_geterr(capture->pcap));
		number = capture->pcapng ? pcapng_link_type(capture->pcapng)
					 : pcap_datalink(capture->pcap);
		type = link_type_of(number);
		capture->skipped += !type;
		capture->skipped_type = type ? capture->skipped_type : number;
	}
	capture->frames++;
	*frame = (struct frame){
		.data = data,
		.captured = header->caplen,
		.length = MAX(header->len, header->caplen),
		/* A pcap file stores unsigned seconds, but libpcap reads them as signed. */
		.time_ns = (uint32_t)header->ts.tv_sec * SECOND + header->ts.tv_usec,
		.has_ethernet = type->number == DLT_EN10MB,
	};
	if (!frame->has_ethernet)
		strip_link_header(type, frame);
	return 1;
}

void capture_close(struct capture *capture)
{
	if (capture->pcap)
		pcap_close(capture->pcap);
	capture->pcap = NULL;
}
