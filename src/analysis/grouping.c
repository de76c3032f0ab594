// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/grouping.h"

#include <string.h>
#include <sys/param.h>
#include <zlib.h>

#include "base/inet.h"
#include "base/text.h"
#include "decode/label.h"
#include "selection/catalog.h"
#include "selection/notation.h"

#define FIRST_USER_PORT 1024
#define FIRST_EPHEMERAL_PORT 32768 /* Linux's default */

#define ADDRESSES (PRESENT_SOURCE | PRESENT_DESTINATION)
#define PORTS (PRESENT_SOURCE_PORT | PRESENT_DESTINATION_PORT)

static const unsigned int members_of[GROUPINGS] = {
	[BY_SOURCE] = PRESENT_SOURCE,
	[BY_DESTINATION] = PRESENT_DESTINATION,
	[BY_PAIR] = ADDRESSES,
	[BY_PORT] = PRESENT_PROTOCOL | PRESENT_DESTINATION_PORT,
	[BY_FLOW] = ADDRESSES | PRESENT_PROTOCOL | PORTS,
	[BY_NAMESPACE] = PRESENT_SOURCE,
	[BY_WORKLOAD] = PRESENT_SOURCE,
};

/* Returns the port that is more likely the server's, so that replies count with their requests. */
static uint16_t service_port(uint16_t source, uint16_t destination)
{
	uint16_t lower = MIN(source, destination), higher = MAX(source, destination);

	return source && (lower < FIRST_USER_PORT ||
			  (lower < FIRST_EPHEMERAL_PORT && higher >= FIRST_EPHEMERAL_PORT))
		       ? lower
		       : destination;
}

/* Returns the name of the holder's namespace or workload. The holder may be NULL. */
static const char *wider_name(enum grouping by, const struct holder *holder, char name[LABEL_SIZE])
{
	*name = '\0';
	if (!holder)
		text_append(name, LABEL_SIZE, "(other addresses)");
	else if (by == BY_NAMESPACE)
		text_append(name, LABEL_SIZE, "%s",
			    holder->kind == HOLDER_NODE ? "(nodes)" : holder->namespace);
	else if (holder->kind == HOLDER_POD)
		text_append(name, LABEL_SIZE, "%s/%s", holder->namespace, holder->workload);
	else
		holder_label(holder, name);
	return name;
}

/*
 * All pods of a namespace or a workload share one group, so that many small ones are not forgotten.
 */
static void add_holders(struct group_key *key, enum grouping by,
			const struct interpretations *interpretations,
			const struct decoded_report *decoded)
{
	const struct holder *source =
		key->present & PRESENT_SOURCE
			? interpretations_holder(interpretations, decoded, true)
			: NULL;
	const struct holder *destination =
		key->present & PRESENT_DESTINATION
			? interpretations_holder(interpretations, decoded, false)
			: NULL;
	char name[LABEL_SIZE];

	key->source_holder = source ? source->id : 0;
	key->destination_holder = destination ? destination->id : 0;
	if (!source || by < BY_NAMESPACE)
		return;
	wider_name(by, source, name);
	*key = (struct group_key){ .sequence = key->sequence,
				   .present = key->present,
				   .source_holder =
					   crc32_z(0, (const Bytef *)name, strlen(name)) << 32 |
					   adler32_z(1, (const Bytef *)name, strlen(name)) };
}

struct group_key group_key_of(enum grouping by, const struct interpretations *interpretations,
			      const struct remote_sequence *sequence,
			      const struct decoded_report *decoded)
{
	const struct fields *fields = &decoded->fields;
	struct group_key key = { .sequence = sequence,
				 .present = decoded->present & members_of[by] };

	/* Exporters send 0 for the ports of a packet that has none. */
	if (!fields->source_port && !fields->destination_port)
		key.present &= ~PORTS;
	if (key.present & PRESENT_SOURCE)
		memcpy(key.source, fields->source, sizeof(key.source));
	if (key.present & PRESENT_DESTINATION)
		memcpy(key.destination, fields->destination, sizeof(key.destination));
	key.is_ipv6 = key.present & ADDRESSES && fields->has & HAS_IPV6;
	key.protocol = key.present & PRESENT_PROTOCOL ? fields->protocol : 0;
	key.source_port = key.present & PRESENT_SOURCE_PORT ? fields->source_port : 0;
	if (key.present & PRESENT_DESTINATION_PORT)
		key.destination_port =
			by == BY_PORT ? service_port(fields->source_port, fields->destination_port)
				      : fields->destination_port;
	if (by == BY_INTERFACE && !decoded->sequence_id)
		key.point = decoded->direction || !decoded->ingress
				    ? decoded->egress | (decoded->egress ? POINT_EGRESS : 0)
				    : decoded->ingress;
	if (interpretations->address_names)
		add_holders(&key, by, interpretations, decoded);
	return key;
}

static void append_end(char name[LABEL_SIZE], const struct group_key *key,
		       const struct interpretations *interpretations, uint64_t time_ns,
		       bool is_source)
{
	bool has_port = key->present & (is_source ? PRESENT_SOURCE_PORT : PRESENT_DESTINATION_PORT);
	char address[LABEL_SIZE] = "unknown";

	if (key->present & (is_source ? PRESENT_SOURCE : PRESENT_DESTINATION))
		label_address(interpretations, is_source ? key->source : key->destination,
			      key->is_ipv6, time_ns, address);
	text_append(name, LABEL_SIZE, has_port && strchr(address, ':') ? "[%s]" : "%s", address);
	if (has_port)
		text_append(name, LABEL_SIZE, ":%u",
			    is_source ? key->source_port : key->destination_port);
}

static void append_protocol(char name[LABEL_SIZE], uint8_t protocol)
{
	if (notation_protocol_name(protocol))
		text_append(name, LABEL_SIZE, "%s", notation_protocol_name(protocol));
	else
		text_append(name, LABEL_SIZE, "proto %u", protocol);
}

static void append_interface(char name[LABEL_SIZE], const struct group_key *key,
			     const struct interpretations *interpretations, bool with_origin)
{
	const struct origin *origin = key->sequence->origin;
	uint64_t point = key->point ?: key->sequence->point;
	char label[LABEL_SIZE];

	if (with_origin)
		text_append(name, LABEL_SIZE, "%s ", label_origin(interpretations, origin, label));
	text_append(name, LABEL_SIZE, "%s",
		    point ? label_point(interpretations, origin, point, label) : "unknown");
}

void group_name(char name[LABEL_SIZE], enum grouping by, const struct group_key *key,
		const struct group_example *example, const struct interpretations *interpretations,
		bool with_origin)
{
	*name = '\0';
	if (by == BY_INTERFACE) {
		append_interface(name, key, interpretations, with_origin);
		return;
	}
	if (!key->present) {
		text_append(name, LABEL_SIZE, "not IP, or unknown");
		return;
	}
	if (by >= BY_NAMESPACE) {
		wider_name(by,
			   address_names_find(interpretations->address_names, example->source,
					      example->is_ipv6, example->time_ns),
			   name);
		return;
	}
	if (key->present & PRESENT_PROTOCOL)
		append_protocol(name, key->protocol);
	if (by == BY_PORT) {
		if (key->present & PRESENT_DESTINATION_PORT)
			text_append(name, LABEL_SIZE, " %u", key->destination_port);
		return;
	}
	text_append(name, LABEL_SIZE, "%s", *name ? " " : "");
	append_end(name, key, interpretations, example->time_ns, by != BY_DESTINATION);
	if (by == BY_PAIR || by == BY_FLOW) {
		text_append(name, LABEL_SIZE, " > ");
		append_end(name, key, interpretations, example->time_ns, false);
	}
}
