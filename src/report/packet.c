// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/packet.h"

#include <string.h>
#include <sys/param.h>

#include "base/text.h"
#include "ipfix/element.h"

struct report_template {
	struct template_key key;
	const struct ipfix_template *template;
	struct report_element *items;
};

void encoder_free(struct encoder *encoder)
{
	for_each(known, &encoder->known_templates)
		free(known->items);
	free(encoder->known_templates.items);
	*encoder = (struct encoder){};
}

void encoder_set_spec(struct encoder *encoder, const struct report_spec *spec)
{
	encoder_free(encoder);
	encoder->spec = *spec;
	encoder->has_bits = report_spec_has_bits(spec);
	encoder->details = report_spec_details(spec);
}

static const struct report_template *
template_add(struct encoder *encoder, struct templates *templates, struct template_key key)
{
	struct report_template *known = list_add(&encoder->known_templates);
	struct field_spec specs[MAX_REPORT_ELEMENTS];
	struct report_element items[MAX_REPORT_ELEMENTS];
	size_t count = report_spec_elements(&encoder->spec, key, items);

	for (size_t i = 0; i < count; i++)
		specs[i] = (struct field_spec){ .element = items[i].element,
						.length = items[i].length };
	known->key = key;
	known->template = templates_intern(templates, specs, count, 0);
	known->items = memcpy(memory_zeroed(count * sizeof(*items)), items, count * sizeof(*items));
	return known;
}

static const struct report_template *
template_for(struct encoder *encoder, struct templates *templates, const struct report *report)
{
	const struct sample *sample = report->sample;
	/* Collectors mishandle a section of length 0, so such a report omits the field. */
	struct template_key key = {
		.has = sample->fields.has & encoder->has_bits,
		.details = report->details.known & encoder->details,
		.digest_count = sample->digest_count,
		.number_count = sample->number_count,
		.section = sample->section_length ? sample->section : SECTION_NONE,
		.named = *report->seq->interface != '\0',
		.weighted = report->seq->composite->traits & TRAIT_WEIGHTED,
		.has_budget = composite_has_budget(report->seq->composite),
		.has_other_length = sample->fields.length_source != LENGTH_STATED,
		.tunnel = sample->fields.has & HAS_TUNNEL_ID ? sample->tunnel.kind : TUNNEL_NONE,
	};

	for_each(known, &encoder->known_templates)
		if (!memcmp(&known->key, &key, sizeof(key)))
			return known;
	return template_add(encoder, templates, key);
}

void report_encode(struct encoder *encoder, const struct report *report,
		   struct templates *templates, uint8_t buffer[MAX_REPORT_BYTES],
		   struct record *record)
{
	const struct report_template *known = template_for(encoder, templates, report);
	uint8_t *to =
		report_elements_put(buffer, known->items, known->template->field_count, report);

	*record = (struct record){ .template = known->template,
				   .domain = report->seq->domain,
				   .data = buffer,
				   .length = to - buffer,
				   .octets = packet_octets(&report->sample->fields) };
}

size_t report_longest(const struct report_spec *spec, const struct composite_selector *composite,
		      enum section section, size_t snaplen, bool dropped)
{
	/*
	 * With a profile, IPv6 packets have the longest reports. With --fields, we assume that the
	 * packet has every field in the list.
	 */
	struct template_key key = {
		.has = spec->fields.count ? UINT32_MAX
					  : HAS_IP | (dropped ? HAS_DROP : HAS_NEXT_HOP_IPV6) |
						    HAS_SOURCE_AS | HAS_DESTINATION_AS,
		.details = UINT32_MAX,
		.has_budget = composite_has_budget(composite),
		.number_count = composite->chain.stage_count + 1,
		.section = section,
		.named = true,
		.weighted = composite->traits & TRAIT_WEIGHTED,
		.tunnel = composite->is_inner ? TUNNEL_VXLAN : TUNNEL_NONE,
		.has_other_length = true
	};
	struct report_element items[MAX_REPORT_ELEMENTS];
	size_t count, length = 0;

	for (size_t i = 0; i < composite->chain.stage_count; i++)
		key.digest_count += composite->chain.stages[i].kind == STAGE_HASH &&
				    composite->chain.stages[i].hash.digest;
	if (spec->adds_fields)
		key.has &= ~(dropped ? HAS_NEXT_HOPS : HAS_DROP | HAS_NEXT_HOP_IPV4) & ~HAS_IPV4;
	count = report_spec_elements(spec, key, items);
	for (size_t i = 0; i < count; i++)
		length += items[i].kind == ELEMENT_SECTION	     ? 3 + snaplen
			  : items[i].length == IPFIX_VARIABLE_LENGTH ? ESCAPED_SIZE(IF_NAMESIZE)
								     : items[i].length;
	return MAX(length, 4 + 4 * count);
}
