// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/filter_compiler.h"

#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

#define KEPT_PROGRAMS 32
#define ANY_SNAPLEN 262144

/* This keeps the optimiser's time to about a second. */
#define MAX_UNOPTIMISED_INSNS 12000

_Static_assert(sizeof(struct filter_insn) == sizeof(struct bpf_insn), "they have one layout");

static struct kept_program {
	char *expression;
	enum filter_link link;
	struct filter_program program;
} kept[KEPT_PROGRAMS];

static struct filter_program compile(const char *expression, enum filter_link link, bool optimise)
{
	pcap_t *pcap = memory_checked(
		pcap_open_dead(link == FILTER_ETHERNET ? DLT_EN10MB : DLT_RAW, ANY_SNAPLEN));
	struct filter_program program = {};
	struct bpf_program code = {};

	if (pcap_compile(pcap, &code, expression, optimise, PCAP_NETMASK_UNKNOWN)) {
		program.problem = string_copy(pcap_geterr(pcap));
	} else if (code.bf_len > MAX_UNOPTIMISED_INSNS) {
		program.problem = string_format(
			"it has over %d instructions before libpcap optimises it, which would take too long",
			MAX_UNOPTIMISED_INSNS);
	} else {
		program.count = code.bf_len;
		program.insns = memcpy(memory_zeroed(code.bf_len * sizeof(*code.bf_insns)),
				       code.bf_insns, code.bf_len * sizeof(*code.bf_insns));
	}
	pcap_freecode(&code);
	pcap_close(pcap);
	return program;
}

const struct filter_program *filter_compile(const char *expression, enum filter_link link)
{
	static size_t next;
	struct kept_program *entry;

	for (entry = kept; entry < kept + KEPT_PROGRAMS; entry++)
		if (entry->expression && entry->link == link &&
		    !strcmp(entry->expression, expression))
			return &entry->program;
	entry = &kept[next++ % KEPT_PROGRAMS];
	free(entry->program.insns);
	free(entry->program.problem);
	string_set(&entry->expression, expression);
	entry->link = link;
	entry->program = compile(expression, link, false);
	if (!entry->program.problem) {
		free(entry->program.insns);
		entry->program = compile(expression, link, true);
	}
	return &entry->program;
}
