// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/packet.h"

#include <string.h>
#include <sys/param.h>

#include "base/text.h"

struct layout {
	struct shape shape;
	const struct ipfix_template *template;
	struct column *columns;
};

void encoder_free(struct encoder *encoder)
{
	for_each(layout, &encoder->layouts)
		free(layout->columns);
	free(encoder->layouts.items);
	*encoder = (struct encoder){};
}

bool encoder_set_form(struct encoder *encoder, const struct form *form)
{
	bool differs = form->profile != encoder->form.profile ||
		       memcmp(&form->fields, &encoder->form.fields, sizeof(form->fields)) != 0;

	if (differs)
		encoder_free(encoder);
	encoder->form = *form;
	encoder->interest = form_interest(form);
	return differs;
}

static const struct layout *layout_add(struct encoder *encoder, struct templates *templates,
				       struct shape shape)
{
	struct layout *layout = list_add(&encoder->layouts);
	struct field_spec specs[MAX_COLUMNS];
	struct column columns[MAX_COLUMNS];
	size_t count = form_columns(&encoder->form, shape, columns);

	for (size_t i = 0; i < count; i++)
		specs[i] = (struct field_spec){ .element = columns[i].element,
						.length = columns[i].length };
	layout->shape = shape;
	layout->template = templates_intern(templates, specs, count, 0);
	layout->columns =
		memcpy(memory_zeroed(count * sizeof(*columns)), columns, count * sizeof(*columns));
	return layout;
}

static const struct layout *layout_for(struct encoder *encoder, struct templates *templates,
				       const struct report *report)
{
	const struct sample *sample = report->sample;
	/* Collectors choke on an empty section, so a packet without one gets another template. */
	struct shape shape = {
		.has = sample->fields.has & encoder->interest,
		.digest_count = sample->digest_count,
		.number_count = sample->number_count,
		.section = sample->section_length ? sample->section : SECTION_NONE,
		.named = *report->use->interface != '\0',
		.weighted = report->use->sequence->varies,
		.has_other_length = sample->fields.length_source != LENGTH_STATED,
	};

	for_each(known, &encoder->layouts)
		if (!memcmp(&known->shape, &shape, sizeof(shape)))
			return known;
	return layout_add(encoder, templates, shape);
}

struct record report_encode(struct encoder *encoder, const struct report *report,
			    struct templates *templates, uint8_t buffer[MAX_REPORT_BYTES])
{
	const struct layout *layout = layout_for(encoder, templates, report);
	uint8_t *to = columns_put(buffer, layout->columns, layout->template->field_count, report);

	return (struct record){ .template = layout->template,
				.domain = report->use->domain,
				.data = buffer,
				.length = to - buffer,
				.octets = packet_octets(&report->sample->fields) };
}

size_t report_longest(const struct form *form, const struct sequence *sequence,
		      enum section section, size_t snaplen, bool dropped)
{
	/* Under a profile, IPv6 has the longest; a list has all that it can have. */
	struct shape shape = { .has = form->fields.count ? UINT32_MAX
							 : HAS_IP | (dropped ? HAS_DROP : 0),
			       .number_count = sequence->chain.stage_count + 1,
			       .section = section,
			       .named = true,
			       .weighted = sequence->varies,
			       .has_other_length = true };
	struct column columns[MAX_COLUMNS];
	size_t count, length = 0;

	for (size_t i = 0; i < sequence->chain.stage_count; i++)
		shape.digest_count += sequence->chain.stages[i].kind == STAGE_HASH &&
				      sequence->chain.stages[i].hash.digest;
	count = form_columns(form, shape, columns);
	for (size_t i = 0; i < count; i++)
		length += columns[i].kind == COLUMN_SECTION	       ? 3 + snaplen
			  : columns[i].length == IPFIX_VARIABLE_LENGTH ? ESCAPED_SIZE(IF_NAMESIZE)
								       : columns[i].length;
	return MAX(length, 4 + 4 * count);
}
