// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/stage_filter.h"

#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "selection/filter_names.h"
#include "selection/token.h"

/* Linux gives a socket filter what is not in the packet at offsets from here on. */
#define ANCILLARY_OFFSET 0xffe00000
#define ANY_SNAPLEN 262144

_Static_assert(sizeof(struct filter_insn) == sizeof(struct bpf_insn), "they have one layout");

static int check_insn(const struct filter_insn *insn, size_t following)
{
	uint16_t class = insn->code & CODE_CLASS, mode = insn->code & CODE_MODE;

	if (insn->code == (CLASS_JMP | JUMP_ALWAYS) && insn->k >= following)
		return invalid(
			"psamp cannot run protochain, which needs a loop; 'match proto=' looks behind IPv6's extension headers");
	if (class <= CLASS_LDX && mode == MODE_PACKET && insn->k >= ANCILLARY_OFFSET)
		return invalid(
			"psamp cannot run inbound, outbound or ifindex, which are not in the packet; use -Q in, -Q out or -i");
	if (class <= CLASS_LDX && mode != MODE_CONSTANT && insn->k > FRAME_LENGTH_UNKNOWN)
		return invalid("no packet has a byte at the offset %u; use a smaller one", insn->k);
	return 0;
}

static int add_program(struct stage_parser *parser, enum filter_link link,
		       const struct bpf_program *program)
{
	struct chain *chain = parser->chain;
	struct filter_insn *insns = chain->filter_insns + chain->filter_insn_count;
	int err = 0;

	if (program->bf_len > MAX_FILTER_INSNS - chain->filter_insn_count)
		return invalid(
			"the filters of a sequence may compile to %d instructions, and these need more; shorten them, or use 'match' with a list of values",
			MAX_FILTER_INSNS);
	memcpy(insns, program->bf_insns, program->bf_len * sizeof(*insns));
	parser->stage->filter.first[link] = chain->filter_insn_count;
	parser->stage->filter.count[link] = program->bf_len;
	chain->filter_insn_count += program->bf_len;
	for (size_t i = 0; !err && i < program->bf_len; i++) {
		err = check_insn(&insns[i], program->bf_len - i - 1);
		if ((insns[i].code & ~CLASS_LDX) == MODE_LENGTH)
			parser->stage->traits |= TRAIT_FRAME_LENGTH;
	}
	return err;
}

/* An expression about Ethernet does not compile for raw IP. There it selects nothing. */
static int compile(struct stage_parser *parser, enum filter_link link, const char *expression)
{
	pcap_t *pcap = memory_checked(
		pcap_open_dead(link == FILTER_ETHERNET ? DLT_EN10MB : DLT_RAW, ANY_SNAPLEN));
	struct bpf_program program = {};
	int err;

	if (!pcap_compile(pcap, &program, expression, true, PCAP_NETMASK_UNKNOWN)) {
		err = add_program(parser, link, &program);
	} else if (link == FILTER_ETHERNET) {
		err = invalid("%s; see 'man pcap-filter'", pcap_geterr(pcap));
	} else {
		parser->selector->raw_ip_problem = string_copy(pcap_geterr(pcap));
		err = add_program(
			parser, link,
			&(struct bpf_program){
				.bf_len = 1, .bf_insns = &(struct bpf_insn){ .code = CLASS_RET } });
	}
	pcap_freecode(&program);
	pcap_close(pcap);
	return err;
}

int stage_parse_filter(struct stage_parser *parser)
{
	char *written = string_copy("");

	for (size_t i = 0; i < parser->count; i++) {
		char *longer = string_format("%s %s", written, parser->words[i]);

		free(written);
		written = longer;
	}
	parser->selector->expression = filter_resolve_names(written);
	free(written);
	if (!*parser->selector->expression)
		return invalid("the expression is missing; write it like filter \"tcp port 443\"");
	return compile(parser, FILTER_ETHERNET, parser->selector->expression)
		       ?: compile(parser, FILTER_RAW_IP, parser->selector->expression);
}

char *stage_filter_text(const char *expression)
{
	char *quoted = token_quote(expression), *text = string_format("filter %s", quoted);

	free(quoted);
	return text;
}
