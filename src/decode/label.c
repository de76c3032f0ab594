// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "decode/label.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "selection/catalog.h"

const char *label_address(const struct interpretations *interpretations, const __u64 address[2],
			  bool is_ipv6, uint64_t time_ns, char text[LABEL_SIZE])
{
	const struct holder *holder =
		address_names_find(interpretations->address_names, address, is_ipv6, time_ns);

	return holder ? holder_label(holder, text) : inet_text(address, is_ipv6, text);
}

const char *label_origin(const struct interpretations *interpretations, const struct origin *origin,
			 char text[LABEL_SIZE])
{
	size_t length = strcspn(origin->name, "#");
	const struct holder *holder = NULL;
	struct ip_address address;

	if (!interpretations->address_names)
		return origin->name;
	snprintf(text, LABEL_SIZE, "%.*s", (int)length, origin->name);
	if (ip_address_parse(&address, text))
		holder = address_names_find(interpretations->address_names, address.words,
					    address.family == HAS_IPV6,
					    origin->last_export * SECOND);
	if (!holder)
		return origin->name;
	holder_label(holder, text);
	text_append(text, LABEL_SIZE, "%s", origin->name + length);
	return text;
}

const char *label_interface(const struct interpretations *interpretations,
			    const struct origin *origin, uint64_t ifindex, char text[LABEL_SIZE])
{
	const char *name = interpretations_interface_name(interpretations, origin, ifindex);

	*text = '\0';
	if (name)
		text_append(text, LABEL_SIZE, "%s", name);
	else
		text_append(text, LABEL_SIZE, "if%" PRIu64, ifindex);
	return text;
}

const char *label_point(const struct interpretations *interpretations, const struct origin *origin,
			uint64_t point, char text[LABEL_SIZE])
{
	label_interface(interpretations, origin, point & ~(uint64_t)POINT_EGRESS, text);
	text_append(text, LABEL_SIZE, " %s", direction_names[!!(point & POINT_EGRESS)]);
	return text;
}

const char *label_stages(const struct interpretations *interpretations,
			 const struct remote_sequence *sequence, char text[LABEL_SIZE])
{
	*text = '\0';
	for (size_t i = 0; i < sequence->stage_count; i++) {
		const struct remote_selector *selector =
			interpretations_selector(interpretations, sequence, i);

		text_append(text, LABEL_SIZE, "%s%s", i ? " | " : "",
			    selector ? selector->name : "?");
	}
	return text;
}
