// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * The output for one collector or file:
 *
 *	rate limit -> [backlog] -> Common Properties -> writer and its outbox -> transport
 *
 * Records go through the backlog only while the transport is closed or full. A report that leaves
 * this way early is entered in the books under the reason.
 */
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/value.h"
#include "export/output.h"
#include "export/queue.h"
#include "ipfix/encoding.h"
#include "ipfix/message.h"
#include "report/common.h"

#define BATCH_BYTES (48 << 10)
#define LESSON_RETRY SECOND
/* RFC 5473 6.1: a collector keeps a definition for three refreshes. One more is for the way. */
#define LIFETIME_IN_REFRESHES 4

struct session {
	struct output output;
	struct writer writer;
	struct common_table table;
	struct queue queue;
	bool started, stalled, teaching;

	uint64_t number; /* the transport's, for the session that is written for; 0 for none */
	uint64_t reported_bytes; /* in this session */
	uint64_t lesson_due; /* 0 unless the collector lacks interpretations */
	bool lacks_templates;

	uint64_t unconfirmed; /* reports that the transport has taken, and may yet abandon */

	uint64_t rate_limit, credit, credited; /* The credit is in reports times nanoseconds. */
};

static struct transport *transport_of(const struct session *session)
{
	return session->output.transport;
}

static bool is_file(const struct session *session)
{
	return transport_of(session)->url.scheme == SCHEME_FILE;
}

static void lose(struct session *session, enum loss loss, size_t reports, size_t octets)
{
	export_stats_lose(&session->output.stats, loss, reports, octets);
	if (is_file(session) || !session->output.owner->live)
		session->output.failed |= loss == LOSS_SEND_FAILED;
}

static void plan_lesson(struct session *session, uint64_t delay)
{
	uint64_t due = clock_monotonic() + delay;

	session->lesson_due = session->lesson_due ? MIN(session->lesson_due, due) : due;
}

static void drop_messages(struct session *session, size_t count, enum loss loss)
{
	const struct message *messages = session->writer.messages.items;

	for (size_t i = session->writer.first; i < session->writer.first + count; i++) {
		lose(session, loss, messages[i].reports, messages[i].octets);
		if (!messages[i].reports) {
			session->lacks_templates = true;
			plan_lesson(session, LESSON_RETRY);
		}
	}
	writer_take(&session->writer, count);
}

static void drop_outbox(struct session *session, enum loss loss)
{
	writer_flush(&session->writer);
	drop_messages(session, writer_waiting(&session->writer), loss);
}

static void drop_records(struct session *session, const struct record *record, enum loss loss)
{
	if (!record_is_report(record)) {
		plan_lesson(session, LESSON_RETRY);
		return;
	}
	lose(session, loss, 1, record->octets);
	/* RFC 7011 10.2.2 */
	if (session->number && transport_of(session)->url.scheme == SCHEME_SCTP)
		writer_skip(&session->writer, record->domain);
}

/* Drops what began to wait before this time. */
static void drop_queued(struct session *session, uint64_t before, enum loss loss)
{
	struct waiting waiting;

	while (queue_peek(&session->queue, &waiting) && waiting.since < before) {
		drop_records(session, waiting.records, loss);
		queue_pop(&session->queue);
	}
}

/* Returns false if the reports depend on Common Properties, which end with their session. */
static bool requeue_reports(struct session *session, const struct message *message)
{
	const uint8_t *set = message->data + IPFIX_HEADER_BYTES,
		      *end = message->data + message->length;
	struct waiting waiting = { .since = clock_monotonic(), .count = 1 };
	struct record *record = waiting.records;

	*record = (struct record){ .domain = get_be(set - sizeof(uint32_t), sizeof(uint32_t)),
				   .data = set + IPFIX_SET_HEADER_BYTES,
				   .octets = message->octets / message->reports };
	for_each(template, session->output.owner->templates)
		if ((*template)->id == get_be(set, sizeof(uint16_t)))
			record->template = *template;
	if (!record->template || record->template->has_common)
		return false;
	for (; record->data < end; record->data += record->length) {
		record->length =
			message_record_length(record->template, record->data, end - record->data);
		if (!queue_push(&session->queue, &waiting))
			lose(session, LOSS_QUEUE_FULL, 1, record->octets);
	}
	return true;
}

/* The session has ended under the outbox, so its reports wait for the next one. */
static void requeue_outbox(struct session *session)
{
	struct writer *writer = &session->writer;

	for (writer_flush(writer); writer_waiting(writer); writer_take(writer, 1)) {
		const struct message *message = &writer->messages.items[writer->first];

		if (message->reports && !requeue_reports(session, message))
			export_stats_lose(&session->output.stats, LOSS_SEND_FAILED,
					  message->reports, message->octets);
	}
}

/* A report counts as delivered only once SCTP cannot abandon it, so that no counter ever falls. */
static void confirm_deliveries(struct session *session)
{
	struct transport *transport = transport_of(session);
	struct export_stats *stats = &session->output.stats;
	uint64_t in_doubt = transport->ops->count_unconfirmed
				    ? transport->ops->count_unconfirmed(transport)
				    : 0;
	uint64_t abandoned = MIN(transport->abandoned, session->unconfirmed);

	export_stats_lose(stats, LOSS_TOO_LATE, abandoned, 0);
	transport->abandoned = 0;
	session->unconfirmed -= abandoned;
	in_doubt = MIN(in_doubt, session->unconfirmed);
	stats->delivered += session->unconfirmed - in_doubt;
	session->unconfirmed = in_doubt;
}

/* True if the outbox is empty afterwards, and the transport still open. */
static bool send_outbox(struct session *session)
{
	struct transport *transport = transport_of(session);
	struct export_stats *stats = &session->output.stats;
	struct writer *writer = &session->writer;

	while (transport->open && !session->stalled && writer_waiting(writer)) {
		const struct message *messages = writer->messages.items + writer->first;
		/* In a file, data without its template would stop every reader. */
		int taken =
			session->lacks_templates && is_file(session)
				? -ENODATA
				: transport->ops->send(transport, messages, writer_waiting(writer));

		session->stalled = taken == -EAGAIN;
		if (taken == -ESTALE)
			requeue_outbox(session);
		else if (taken < 0 && !session->stalled)
			drop_messages(session, 1, LOSS_SEND_FAILED);
		for (int i = 0; i < taken; i++) {
			session->unconfirmed += messages[i].reports;
			stats->bytes += messages[i].length;
			stats->messages++;
		}
		writer_take(writer, MAX(taken, 0));
		writer->message_size = transport->message_size;
	}
	return transport->open && !writer_waiting(writer);
}

/* Each Transport Session has its own templates, ids and sequence numbers. */
static void follow_transport(struct session *session)
{
	struct transport *transport = transport_of(session);
	struct export_stats *stats = &session->output.stats;
	uint64_t number = transport->open ? transport->session : 0;

	confirm_deliveries(session);
	if (transport->wants_templates) {
		session->lacks_templates = true;
		plan_lesson(session, 0);
	}
	transport->wants_templates = false;
	session->output.finished = transport->given_up;
	if (transport->given_up) {
		session->output.failed = true;
		drop_queued(session, NEVER, LOSS_SEND_FAILED);
	}
	if (number != session->number) {
		drop_outbox(session, LOSS_SEND_FAILED);
		writer_free(&session->writer);
		common_table_forget(&session->table);
		session->number = number;
		session->reported_bytes = session->stalled = session->lacks_templates = 0;
		plan_lesson(session, 0);
		stats->sessions = transport->session;
	}
	session->writer.message_size = transport->message_size;
}

/* A lesson goes ahead of the backlog, and its size is bounded by the catalog's. */
static void teach(struct session *session)
{
	const struct output_owner *owner = session->output.owner;

	if (session->lacks_templates) {
		if (is_file(session))
			drop_outbox(session, LOSS_SEND_FAILED);
		writer_resend_templates(&session->writer);
		common_table_refresh(&session->table);
	}
	session->lesson_due = session->lacks_templates = 0;
	session->teaching = true;
	owner->teach(owner->context, &session->output);
	session->teaching = false;
	writer_flush(&session->writer);
}

static void encode(struct session *session, const struct record *records, size_t count)
{
	uint64_t limit = is_file(session) ? transport_of(session)->settings.rotate_size : 0;

	if (!record_is_report(records)) {
		writer_add(&session->writer, records, count);
		return;
	}
	common_table_add(&session->table, records);
	session->reported_bytes += records->length;
	/* A file has some reports, however long its interpretations are. */
	if (limit && session->writer.produced >= limit && session->reported_bytes >= limit / 8)
		transport_of(session)->wants_renewal = true;
}

/* Options records of an earlier session are older than what the lesson has said. */
static void pack_queued(struct session *session)
{
	struct waiting waiting;

	while (session->writer.length < BATCH_BYTES && !transport_of(session)->wants_renewal &&
	       queue_peek(&session->queue, &waiting)) {
		if (record_is_report(waiting.records) ||
		    waiting.session == (uint32_t)session->number)
			encode(session, waiting.records, waiting.count);
		queue_pop(&session->queue);
	}
	if (queue_is_empty(&session->queue))
		writer_flush(&session->writer);
}

/* Moves everything along as far as it goes now. */
static void pump(struct session *session)
{
	struct transport *transport = transport_of(session);
	uint64_t now = clock_monotonic();

	if (!transport->settings.blocking)
		drop_queued(session, now - MIN(now, transport->settings.lifetime), LOSS_TOO_LATE);
	for (;;) {
		follow_transport(session);
		if (transport->wants_renewal)
			writer_flush(&session->writer);
		if (!send_outbox(session))
			break;
		if (transport->wants_renewal) {
			transport->wants_renewal = false;
			transport->ops->renew(transport);
		} else if (session->lesson_due && session->lesson_due <= clock_monotonic()) {
			teach(session);
		} else if (!queue_is_empty(&session->queue)) {
			pack_queued(session);
		} else {
			break;
		}
	}
	follow_transport(session);
}

static void on_change(void *context)
{
	struct session *session = context;

	session->stalled = false;
	pump(session);
}

static void on_socket_change(void *context)
{
	const struct output_owner *owner = ((struct session *)context)->output.owner;

	owner->socket_changed(owner->context);
}

static bool is_blocked(const struct session *session)
{
	return !session->number || session->stalled || !queue_is_empty(&session->queue);
}

/* A token bucket that holds a second's worth. Returns 0, or when there will be a token. */
static uint64_t take_token(struct session *session)
{
	uint64_t now = clock_monotonic(), rate = session->rate_limit;

	session->credit =
		MIN(session->credit + MIN(now - session->credited, SECOND) * rate, rate * SECOND);
	session->credited = now;
	if (session->credit < SECOND)
		return now + howmany(SECOND - session->credit, rate);
	session->credit -= SECOND;
	return 0;
}

static void session_flush(struct output *output)
{
	struct session *session = (struct session *)output;

	writer_flush(&session->writer);
	pump(session);
}

static bool is_within_rate(struct session *session)
{
	uint64_t until;

	while ((until = take_token(session))) {
		if (session->output.owner->live || loop_interrupted())
			return false;
		session_flush(&session->output);
		loop_wait(until);
	}
	return true;
}

static void session_add(struct output *output, const struct record *records, size_t count)
{
	struct session *session = (struct session *)output;
	struct waiting waiting;

	if (session->teaching) {
		writer_add(&session->writer, records, count);
		return;
	}
	output->stats.selected += record_is_report(records);
	if (record_is_report(records) && session->rate_limit && !is_within_rate(session)) {
		lose(session, LOSS_RATE_LIMIT, 1, records->octets);
		return;
	}
	while (is_blocked(session) && !output->owner->live && !output->finished &&
	       !loop_interrupted())
		loop_wait(NEVER);

	if (!is_blocked(session)) {
		encode(session, records, count);
		if (session->writer.length >= BATCH_BYTES || output->transport->wants_renewal)
			pump(session);
		return;
	}
	waiting = (struct waiting){ .since = clock_monotonic(),
				    .session = session->number,
				    .count = count };
	memcpy(waiting.records, records, count * sizeof(*records));
	if (output->finished)
		drop_records(session, records, LOSS_SEND_FAILED);
	else if ((session->number || record_is_report(records)) &&
		 !queue_push(&session->queue, &waiting))
		drop_records(session, records, LOSS_QUEUE_FULL);
}

static bool session_is_busy(const struct output *output)
{
	const struct session *session = (const struct session *)output;
	const struct transport *transport = output->transport;

	if (!transport->open)
		return transport->connecting;
	return is_blocked(session) ||
	       (transport->ops->is_busy && transport->ops->is_busy(transport));
}

static uint64_t session_waiting_since(const struct output *output)
{
	struct waiting waiting;

	return queue_peek(&((const struct session *)output)->queue, &waiting) ? waiting.since
									      : NEVER;
}

static void session_give_up(struct output *output)
{
	drop_queued((struct session *)output, NEVER, LOSS_TOO_LATE);
}

/* A DTLS collector that has restarted can only be reached through a new handshake. */
static void session_refresh(struct output *output)
{
	struct session *session = (struct session *)output;
	struct transport *transport = output->transport;

	if (!session->number || !url_is_datagram(&transport->url))
		return;
	if (transport->url.scheme == SCHEME_DTLS)
		transport->wants_renewal = true;
	else
		transport->wants_templates = true;
	pump(session);
}

static void session_review(struct output *output)
{
	if (output->transport->given_up)
		return;
	output->transport->ops->review(output->transport);
	pump((struct session *)output);
}

static struct transport_settings settings_of(const struct config *config, bool live)
{
	return (struct transport_settings){
		.message_size = config->message_size,
		.reconnect = config->reconnect,
		.template_interval = config->template_interval,
		.lifetime = config->max_queue_delay,
		.rotate_size = config->rotate_size,
		.rotate_interval = config->rotate_interval,
		.continues_files = config->unattended || config->replaces_exporter,
		.blocking = !live,
	};
}

static void session_configure(struct output *output, const struct config *config)
{
	struct session *session = (struct session *)output;
	struct transport_settings settings = settings_of(config, output->owner->live);
	struct common_sets sets;

	transport_configure(output->transport, &settings, &config->tls);
	config_common_sets(config, &sets);
	common_table_configure(&session->table, &sets);
	session->table.lifetime = LIFETIME_IN_REFRESHES * config->template_interval;
	session->queue.limit = config->queue_size;
	session->rate_limit = config->rate_limit;
	if (!session->started)
		output->transport->ops->start(output->transport);
	session->started = true;
	pump(session);
}

static void session_close(struct output *output)
{
	struct session *session = (struct session *)output;

	if (session->started)
		session_flush(output);
	session_give_up(output);
	drop_outbox(session, LOSS_TOO_LATE);
	/* What the kernel still holds is sent after the socket is closed. */
	output->stats.delivered += session->unconfirmed;
	writer_free(&session->writer);
	common_table_free(&session->table);
	output->failed |= transport_close(output->transport) != 0;
	output->transport = NULL;
}

int session_check(const char *url, const struct config *config, bool is_new)
{
	struct transport_settings settings = settings_of(config, true);

	return transport_check(url, config->directory, &settings,
			       config->tls.key ? &config->tls : NULL, is_new);
}

int session_open(const char *url, const struct config *config, const struct output_owner *owner,
		 struct output **output)
{
	static const struct output_ops ops = {
		.configure = session_configure,
		.add = session_add,
		.flush = session_flush,
		.close = session_close,
		.review = session_review,
		.is_busy = session_is_busy,
		.give_up = session_give_up,
		.refresh = session_refresh,
		.waiting_since = session_waiting_since,
	};
	struct transport_settings settings = settings_of(config, owner->live);
	struct transport *transport;
	struct session *session;
	int err = transport_open(url, config->directory, &settings, &transport);

	if (err)
		return err;
	session = memory_zeroed(sizeof(*session));
	session->output = (struct output){
		.ops = &ops, .owner = owner, .name = string_copy(url), .transport = transport
	};
	session->table = (struct common_table){ .templates = owner->templates,
						.writer = &session->writer,
						.withdraws = !url_is_datagram(&transport->url) };
	transport->changed = on_change;
	transport->socket_changed = on_socket_change;
	transport->context = session;
	*output = &session->output;
	return 0;
}
