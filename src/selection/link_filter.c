// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/link_filter.h"

#include <byteswap.h>
#include <pcap/pcap.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/memory.h"

#define PCAP_MAGIC 0xa1b2c3d4

struct link_program {
	const char *expression;
	struct capture_link link;
	struct bpf_program program; /* It is empty if the expression does not compile. */
};

static LIST(struct link_program) programs;

/* libpcap compiles for a file otherwise than for a device, so this opens an empty one. */
static void compile(struct link_program *entry)
{
	struct pcap_file_header header = { .magic = PCAP_MAGIC,
					   .version_major = PCAP_VERSION_MAJOR,
					   .version_minor = PCAP_VERSION_MINOR,
					   .linktype = entry->link.type };
	char reason[PCAP_ERRBUF_SIZE];
	pcap_t *pcap;

	if (entry->link.is_swapped)
		header = (struct pcap_file_header){ .magic = bswap_32(header.magic),
						    .version_major = bswap_16(header.version_major),
						    .version_minor = bswap_16(header.version_minor),
						    .linktype = bswap_32(header.linktype) };
	pcap = memory_checked(
		pcap_fopen_offline(memory_checked(fmemopen(&header, sizeof(header), "r")), reason));
	if (pcap_compile(pcap, &entry->program, entry->expression, true, PCAP_NETMASK_UNKNOWN))
		log_warning(
			"libpcap cannot compile '%.80s' for the link type %s (%s), so it runs on the IP packets alone, and selects nothing if it needs their link header",
			entry->expression,
			pcap_datalink_val_to_description_or_dlt(pcap_datalink(pcap)),
			pcap_geterr(pcap));
	pcap_close(pcap);
}

static const struct bpf_program *program_for(const char *expression, struct capture_link link)
{
	struct link_program *added;

	for_each(entry, &programs)
		if (entry->expression == expression && entry->link.type == link.type &&
		    entry->link.is_swapped == link.is_swapped)
			return &entry->program;
	added = list_add(&programs);
	*added = (struct link_program){ .expression = expression, .link = link };
	compile(added);
	return &added->program;
}

int link_filter_run(const char *expression, const struct frame *frame)
{
	const struct bpf_program *program = program_for(expression, frame->link);
	struct pcap_pkthdr header = { .caplen = frame->link.captured, .len = frame->link.length };

	return program->bf_len ? !!pcap_offline_filter(program, &header,
						       frame->data - frame->link.header_length)
			       : -1;
}

void link_filter_forget(void)
{
	for_each(entry, &programs)
		pcap_freecode(&entry->program);
	free(programs.items);
	programs.items = NULL;
	programs.count = 0;
}
