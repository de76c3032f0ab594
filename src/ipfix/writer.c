// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/writer.h"

#include <stdlib.h>

#include "base/clock.h"
#include "ipfix/wire.h"

#define IPFIX_VERSION 10

enum { SET_TEMPLATES = 2, SET_OPTIONS_TEMPLATES = 3 };

struct stream {
	uint32_t domain, sequence_number;
	LIST(const struct ipfix_template *) sent;
	/* The open message holds either one Set of reports, or templates and options records. */
	uint8_t *data;
	size_t length, records, reports;
	size_t set_start;
	uint16_t set_id; /* 0 if the last Set takes no more */
};

static struct stream *stream_find(struct writer *writer, uint32_t domain)
{
	struct stream *added;

	for_each(stream, &writer->streams)
		if (stream->domain == domain)
			return stream;
	added = list_add(&writer->streams);
	added->domain = domain;
	added->data = memory_zeroed(IPFIX_MAX_MESSAGE);
	added->length = IPFIX_HEADER_BYTES;
	return added;
}

static void stream_flush(struct writer *writer, struct stream *stream)
{
	struct message message = { stream->data, stream->length, stream->reports };
	uint8_t *at = stream->data;

	if (stream->length == IPFIX_HEADER_BYTES)
		return;
	at = wire_put(at, IPFIX_VERSION, 2);
	at = wire_put(at, stream->length, 2);
	at = wire_put(at, clock_wall() / SECOND, 4);
	at = wire_put(at, stream->sequence_number, 4);
	wire_put(at, stream->domain, 4);
	writer->send(writer->context, &message);

	/* A message that could not be sent counts too: the gap tells the collector. */
	stream->sequence_number += stream->records;
	stream->length = IPFIX_HEADER_BYTES;
	stream->records = stream->reports = 0;
	stream->set_id = 0;
}

/* Makes room at the end of a Set with this id, and returns it. */
static uint8_t *stream_extend(struct stream *stream, uint16_t set_id, size_t length)
{
	if (stream->set_id != set_id) {
		stream->set_id = set_id;
		stream->set_start = stream->length;
		wire_put(stream->data + stream->length, set_id, 2);
		stream->length += IPFIX_SET_HEADER_BYTES;
	}
	stream->length += length;
	wire_put(stream->data + stream->set_start + 2, stream->length - stream->set_start, 2);
	return stream->data + stream->length - length;
}

static void stream_add_template(struct writer *writer, struct stream *stream,
				const struct ipfix_template *template)
{
	size_t length = (template->scope_count ? 6 : 4) + (size_t)4 * template->field_count;
	uint8_t *at;

	if (stream->reports ||
	    stream->length + IPFIX_SET_HEADER_BYTES + length > writer->message_size)
		stream_flush(writer, stream);
	at = stream_extend(stream, template->scope_count ? SET_OPTIONS_TEMPLATES : SET_TEMPLATES,
			   length);
	at = wire_put(at, template->id, 2);
	at = wire_put(at, template->field_count, 2);
	if (template->scope_count)
		at = wire_put(at, template->scope_count, 2);
	for (size_t i = 0; i < template->field_count; i++) {
		at = wire_put(at, template->fields[i].element, 2);
		at = wire_put(at, template->fields[i].length, 2);
	}
	/* nfdump reads only the first options template of a Set. */
	stream->set_id = 0;
}

static void stream_introduce(struct writer *writer, struct stream *stream,
			     const struct ipfix_template *template)
{
	if (stream->set_id == template->id)
		return;
	for_each(sent, &stream->sent)
		if (*sent == template)
			return;
	*list_add(&stream->sent) = template;
	stream_add_template(writer, stream, template);
}

static bool stream_has_room(const struct writer *writer, const struct stream *stream,
			    const struct record *records, size_t count)
{
	size_t length = stream->length;

	/* tshark loses the template after it has dissected an embedded frame. */
	if (record_is_report(records))
		return stream->set_id == records->template->id &&
		       length + records->length <= writer->message_size;
	for (size_t i = 0; i < count; i++)
		length += IPFIX_SET_HEADER_BYTES + records[i].length;
	return !stream->reports && length <= writer->message_size;
}

void writer_add(struct writer *writer, const struct record *records, size_t count)
{
	struct stream *stream = stream_find(writer, records->domain);

	for (size_t i = 0; i < count; i++)
		stream_introduce(writer, stream, records[i].template);
	if (!stream_has_room(writer, stream, records, count))
		stream_flush(writer, stream);

	for (const struct record *record = records; record < records + count; record++) {
		memcpy(stream_extend(stream, record->template->id, record->length), record->data,
		       record->length);
		stream->records++;
		stream->reports += record_is_report(record);
		if (record->own_set)
			stream->set_id = 0;
	}
}

void writer_resend_templates(struct writer *writer)
{
	for_each(stream, &writer->streams)
		for_each(template, &stream->sent)
			stream_add_template(writer, stream, *template);
}

void writer_flush(struct writer *writer)
{
	for_each(stream, &writer->streams)
		stream_flush(writer, stream);
}

void writer_free(struct writer *writer)
{
	for_each(stream, &writer->streams) {
		free(stream->data);
		free(stream->sent.items);
	}
	free(writer->streams.items);
	*writer = (struct writer){};
}
