// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/ipfix_format.h"

#include <string.h>
#include <sys/param.h>

#include "base/bytes.h"
#include "ipfix/message.h"
#include "report/common.h"
#include "report/interpretation.h"

/*
 * A collector keeps a Common Properties definition for three refresh intervals (RFC 5473 6.1). We
 * wait for a fourth before we reuse its id, to allow for delay.
 */
#define LIFETIME_IN_REFRESHES 4
#define MAX_ENTRY_RECORDS 3

struct ipfix_export {
	struct format format;
	struct reporter reporter;
	struct common_table common;
	struct writer writer;
};

/* In an entry, this header precedes the data of each record. */
struct record_head {
	const struct ipfix_template *template;
	uint32_t domain;
	uint16_t length;
	bool own_set;
};

static struct ipfix_export *ipfix_of(struct format *format)
{
	struct ipfix_export *ipfix = (struct ipfix_export *)format;

	/* The message size follows the path MTU, so it is copied again for every operation. */
	ipfix->writer.message_size = format->transport->message_size;
	ipfix->reporter.room = format->transport->message_size - IPFIX_HEADER_BYTES;
	return ipfix;
}

static void make_entry(const struct format *format, const struct record *records, size_t count,
		       entry_fn *take)
{
	uint8_t bytes[MAX_ENTRY_RECORDS * (sizeof(struct record_head) + BUILDER_MAX_BYTES)],
		*end = bytes;

	for (const struct record *record = records; record < records + count; record++) {
		struct record_head head = { .template = record->template,
					    .domain = record->domain,
					    .length = record->length,
					    .own_set = record->own_set };

		end = mempcpy(mempcpy(end, &head, sizeof(head)), record->data, record->length);
	}
	take(format->output, &(struct entry){ .data = bytes,
					      .length = end - bytes,
					      .is_report = record_is_report(records),
					      .octets = records->octets });
}

/* Returns the number of records, which point into the entry. */
static size_t read_entry(const struct entry *entry, struct record records[MAX_ENTRY_RECORDS])
{
	const uint8_t *at = entry->data;
	struct record_head head;
	size_t count = 0;

	do {
		memcpy(&head, at, sizeof(head));
		records[count++] = (struct record){ .template = head.template,
						    .domain = head.domain,
						    .data = at + sizeof(head),
						    .length = head.length,
						    .octets = entry->octets,
						    .own_set = head.own_set };
		at += sizeof(head) + head.length;
	} while (at < entry->data + entry->length);
	return count;
}

static void take_records(void *context, const struct record *records, size_t count)
{
	struct ipfix_export *ipfix = context;

	if (ipfix->reporter.is_starting)
		writer_add(&ipfix->writer, records, count);
	else
		make_entry(&ipfix->format, records, count, ipfix->format.submit);
}

static void take_message(void *context, const uint8_t *data, size_t length, size_t reports,
			 size_t octets)
{
	outbox_add(context,
		   (struct message){
			   .data = data, .length = length, .reports = reports, .octets = octets });
}

static void ipfix_configure(struct format *format, const struct config *config)
{
	struct ipfix_export *ipfix = ipfix_of(format);
	struct common_sets sets;

	ipfix->reporter.context = format->context;
	ipfix->reporter.add = take_records;
	ipfix->reporter.sink = ipfix;
	ipfix->writer.emit = take_message;
	ipfix->writer.context = format->outbox;
	ipfix->common.templates = &ipfix->reporter.templates;
	ipfix->common.writer = &ipfix->writer;
	ipfix->common.withdraws = !url_is_datagram(&format->transport->url);
	ipfix->common.lifetime = LIFETIME_IN_REFRESHES * config->template_interval;
	config_common_sets(config, &sets);
	common_table_configure(&ipfix->common, &sets);
}

static void ipfix_report(struct format *format, const struct report *report)
{
	reporter_report(&ipfix_of(format)->reporter, report);
}

static void ipfix_describe(struct format *format, uint64_t revision)
{
	reporter_describe(&ipfix_of(format)->reporter, revision);
}

static void ipfix_statistics(struct format *format, const struct selection_sequence *seq)
{
	reporter_statistics(&ipfix_of(format)->reporter, seq);
}

static void ipfix_export_stats(struct format *format, const struct export_stats *stats)
{
	reporter_export_stats(&ipfix_of(format)->reporter, *stats);
}

static void ipfix_session_start(struct format *format, bool repeat)
{
	struct ipfix_export *ipfix = ipfix_of(format);

	if (repeat) {
		writer_resend_templates(&ipfix->writer);
		common_table_refresh(&ipfix->common);
	}
	reporter_start(&ipfix->reporter);
	writer_flush(&ipfix->writer);
}

static void ipfix_session_end(struct format *format)
{
	writer_reset(&ipfix_of(format)->writer);
	common_table_forget(&ipfix_of(format)->common);
}

static void ipfix_close(struct format *format)
{
	struct ipfix_export *ipfix = ipfix_of(format);

	writer_reset(&ipfix->writer);
	common_table_free(&ipfix->common);
	reporter_free(&ipfix->reporter);
}

static uint64_t ipfix_pack(struct format *format, const struct entry *entry)
{
	struct ipfix_export *ipfix = ipfix_of(format);
	struct record records[MAX_ENTRY_RECORDS];
	size_t count = read_entry(entry, records);

	if (entry->is_report)
		common_table_add(&ipfix->common, records);
	else
		writer_add(&ipfix->writer, records, count);
	return ipfix->writer.produced;
}

static void ipfix_skip(struct format *format, const struct entry *entry)
{
	struct record records[MAX_ENTRY_RECORDS];

	read_entry(entry, records);
	writer_skip(&ipfix_of(format)->writer, records->domain);
}

static void ipfix_flush(struct format *format)
{
	writer_flush(&ipfix_of(format)->writer);
}

/* Fails for reports that refer to Common Properties, whose ids are not valid in another session. */
static bool ipfix_unpack(struct format *format, const struct message *message, entry_fn *take)
{
	const uint8_t *set = message->data + IPFIX_HEADER_BYTES,
		      *end = message->data + message->length;
	struct record record = { .domain = get_be(set - sizeof(uint32_t), sizeof(uint32_t)),
				 .data = set + IPFIX_SET_HEADER_BYTES,
				 .octets = message->octets / message->reports };

	for_each(template, &ipfix_of(format)->reporter.templates)
		if ((*template)->id == get_be(set, sizeof(uint16_t)))
			record.template = *template;
	if (!record.template || record.template->has_common)
		return false;
	for (; record.data < end; record.data += record.length) {
		record.length =
			message_record_length(record.template, record.data, end - record.data);
		make_entry(format, &record, 1, take);
	}
	return true;
}

static size_t group_room_needed(const struct config *config, const struct group *group)
{
	struct plan_settings settings = config_plan_settings(config);
	struct report_spec spec = config_report_spec(config);
	size_t needed = 0;
	struct record_builder builder;

	for_each(text, &group->select) {
		struct composite_selector *composite;

		if (composite_parse(*text, config->directory, &composite))
			continue;
		composite->is_inner = group->inner;
		needed = MAX(needed,
			     IPFIX_SET_HEADER_BYTES +
				     report_longest(&spec, composite, settings.section,
						    settings.snaplen, group->hook == HOOK_DROP));
		for (size_t i = 0; i < composite->chain.stage_count; i++) {
			interpret_selector(&builder, &composite->selectors[i], 0);
			needed = MAX(needed, SELECTOR_OVERHEAD + builder.length);
		}
		composite_put(composite);
	}
	return needed;
}

static size_t ipfix_room_needed(const struct config *metering, size_t common_sets)
{
	size_t needed = group_room_needed(metering, &metering->top);

	for_each(group, &metering->observe) {
		size_t for_group = group_room_needed(metering, group);

		needed = MAX(needed, for_group);
	}
	/* Each set can make a report one byte longer, if its 2-byte id replaces a 1-byte field. */
	return needed + common_sets;
}

const struct format_ops ipfix_format = {
	.size = sizeof(struct ipfix_export),
	.header_bytes = IPFIX_HEADER_BYTES,
	.room_needed = ipfix_room_needed,
	.configure = ipfix_configure,
	.close = ipfix_close,
	.report = ipfix_report,
	.describe = ipfix_describe,
	.statistics = ipfix_statistics,
	.export_stats = ipfix_export_stats,
	.session_start = ipfix_session_start,
	.session_end = ipfix_session_end,
	.pack = ipfix_pack,
	.skip = ipfix_skip,
	.flush = ipfix_flush,
	.unpack = ipfix_unpack,
};
