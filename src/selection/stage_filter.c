// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/stage_filter.h"

#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "selection/filter_compiler.h"
#include "selection/filter_names.h"
#include "selection/token.h"

/* Linux gives a socket filter what is not in the packet at offsets from here on. */
#define ANCILLARY_OFFSET 0xffe00000

static int check_insn(const struct filter_insn *insn, size_t following)
{
	uint16_t class = insn->code & CODE_CLASS, mode = insn->code & CODE_MODE;

	if (insn->code == (CLASS_JMP | JUMP_ALWAYS) && insn->k >= following)
		return invalid(
			"psamp cannot run protochain, which needs a loop; 'match proto=' looks behind IPv6's extension headers");
	if (class <= CLASS_LDX && mode == MODE_PACKET && insn->k >= ANCILLARY_OFFSET)
		return invalid(
			"psamp cannot run inbound, outbound or ifindex, which are not in the packet; when sampling interfaces, use -Q in, -Q out or -i");

	return 0;
}

static int add_program(struct stage_parser *parser, enum filter_link link,
		       const struct filter_program *program)
{
	struct chain *chain = parser->chain;
	struct filter_insn *insns = chain->filter_insns + chain->filter_insn_count;
	int err = 0;

	if (program->count > MAX_FILTER_INSNS - chain->filter_insn_count)
		return invalid(
			"the filters of a sequence may compile to %d instructions, and these need more; shorten them, or use 'match' with a list of values",
			MAX_FILTER_INSNS);
	memcpy(insns, program->insns, program->count * sizeof(*insns));
	parser->stage->filter.first[link] = chain->filter_insn_count;
	parser->stage->filter.count[link] = program->count;
	chain->filter_insn_count += program->count;
	for (size_t i = 0; !err && i < program->count; i++) {
		err = check_insn(&insns[i], program->count - i - 1);
		if ((insns[i].code & ~CLASS_LDX) == MODE_LENGTH)
			parser->stage->traits |= TRAIT_FRAME_LENGTH;
	}
	return err;
}

/* An expression about Ethernet does not compile for raw IP. There it selects nothing. */
static int compile(struct stage_parser *parser, enum filter_link link, const char *expression)
{
	const struct filter_program *program = filter_compile(expression, link);

	if (!program->problem)
		return add_program(parser, link, program);
	if (link == FILTER_ETHERNET)
		return invalid("%s; see 'man pcap-filter'", program->problem);
	parser->selector->raw_ip_problem = string_copy(program->problem);
	return add_program(
		parser, link,
		&(struct filter_program){ .count = 1,
					  .insns = &(struct filter_insn){ .code = CLASS_RET } });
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
