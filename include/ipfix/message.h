/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The syntax of a message: takes one apart into what it asks for, or says what is wrong with it. */
#pragma once

#include "base/memory.h"
#include "ipfix/record.h"

enum action_kind { ACTION_DEFINE, ACTION_WITHDRAW, ACTION_DATA };

struct action {
	enum action_kind kind;
	uint16_t id; /* of a template. To withdraw all of a kind, that of their Set. */
	struct ipfix_template *template; /* to define; whoever takes it sets this to NULL */
	const uint8_t *data;
	size_t length;
};

struct parsed_message {
	/* Set by the caller: the templates from before this message, and whether they can go. */
	const struct ipfix_template *(*lookup)(void *context, uint32_t domain, uint16_t id);
	void *context;
	bool withdrawals_count;

	uint32_t export_time, sequence_number, domain;
	LIST(struct action) actions;
	char problem[128];
};

/* On failure too, the result has to be freed. */
bool message_parse(struct parsed_message *parsed, const uint8_t *message, size_t length);
void message_free(struct parsed_message *parsed);

/* The length of the first record; 0 if only padding is left; or -1 if it is cut short. */
long message_record_length(const struct ipfix_template *template, const uint8_t *data,
			   size_t length);
/* Does a message begin here whose Sets, as far as they are there, fill it exactly? */
bool message_is_plausible(const uint8_t *bytes, size_t available);
