/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Checks the syntax of one IPFIX message, and turns it into a list of actions: template
 * definitions, template withdrawals and Data Sets. Parsing does not change the session's state, so
 * a malformed message can be dropped as a whole. The actions point into the message's bytes.
 */
#pragma once

#include "base/memory.h"
#include "ipfix/record.h"

enum action_kind { ACTION_DEFINE, ACTION_WITHDRAW, ACTION_DATA };

struct action {
	enum action_kind kind;
	/*
	 * The Template ID. A withdrawal of all Templates or all Options Templates has the Set ID
	 * (SET_TEMPLATES or SET_OPTIONS_TEMPLATES) instead.
	 */
	uint16_t id;
	/* For ACTION_DEFINE, the new template. Whoever takes ownership of it sets this to NULL. */
	struct ipfix_template *template;
	/* For ACTION_DATA, the contents of the Set after its header. */
	const uint8_t *data;
	size_t length;
};

struct parsed_message {
	/*
	 * The caller sets these three members, and zeroes the rest. `lookup` returns a template
	 * that was defined before this message, or NULL. Template withdrawals are ignored unless
	 * `withdrawals_count` is true.
	 */
	const struct ipfix_template *(*lookup)(void *context, uint32_t domain, uint16_t id);
	void *context;
	bool withdrawals_count;

	uint32_t export_time, sequence_number, domain;
	LIST(struct action) actions;
	char problem[128];
};

/*
 * Parses a message. Returns false, with the reason in `problem`, if it is malformed. The caller has
 * to call message_free() in either case.
 */
bool message_parse(struct parsed_message *parsed, const uint8_t *message, size_t length);
void message_free(struct parsed_message *parsed);

/*
 * Returns the length of the first record in `data`, 0 if only padding is left, or -1 if the record
 * is truncated.
 */
long message_record_length(const struct ipfix_template *template, const uint8_t *data,
			   size_t length);
/*
 * Returns true if the bytes look like the start of a message: the version is IPFIX's, and the
 * lengths of the Sets, as far as they are available, agree with the message's length.
 */
bool message_is_plausible(const uint8_t *bytes, size_t available);
