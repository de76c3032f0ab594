// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/transport_output.h"

#include <errno.h>
#include <sys/param.h>

#include "base/text.h"
#include "base/value.h"
#include "config/option.h"
#include "export/capture_format.h"
#include "export/ipfix_format.h"
#include "export/sflow_format.h"
#include "transport/open.h"

#define BATCH_BYTES (48 << 10)
#define START_RETRY SECOND

struct transport_output {
	struct output output;
	struct format *format;
	struct outbox outbox;
	struct queue queue;
	uint64_t requeued_since; /* the `since` that requeue_outbox() gives to its reports */
	/* `stalled` is set from when send() returns -EAGAIN until the transport calls back. */
	bool started, stalled;

	/* The transport's number for the session that we are packing messages for, or 0 if none. */
	uint64_t number;
	uint64_t reported_bytes; /* the bytes of the reports packed in this session */
	bool is_full; /* The file has reached --rotate-size, so the next entry begins another. */
	/*
	 * The monotonic time at which start_session() is to send the Report Interpretations. It is
	 * 0 if the collector has them all.
	 */
	uint64_t start_due;
	/* The collector may have missed templates, so start_session() has to send them again. */
	bool must_repeat;

	uint64_t unconfirmed; /* reports that the transport has accepted but may still abandon */

	/*
	 * The token bucket for --rate-limit. One report costs SECOND units of `credit`, and
	 * `credited` is the monotonic time of the last refill.
	 */
	uint64_t rate_limit, credit, credited;
};

static struct transport *transport_of(const struct transport_output *self)
{
	return self->output.transport;
}

static bool is_file(const struct transport_output *self)
{
	return transport_of(self)->url.scheme == SCHEME_FILE;
}

static void finish_messages(struct transport_output *self)
{
	if (self->format->ops->flush)
		self->format->ops->flush(self->format);
}

static void lose(struct transport_output *self, enum loss loss, size_t reports, size_t octets)
{
	export_stats_lose(&self->output.stats, loss, reports, octets);
	if (is_file(self) || !self->output.owner->live)
		self->output.failed |= loss == LOSS_SEND_FAILED;
}

/* Makes start_session() due after `delay`, unless it is due earlier already. */
static void schedule_start(struct transport_output *self, uint64_t delay)
{
	uint64_t due = clock_monotonic() + delay;

	self->start_due = self->start_due ? MIN(self->start_due, due) : due;
}

/*
 * Drops messages from the front of the outbox. A message without reports holds templates or options
 * records, so those have to be sent again.
 */
static void drop_messages(struct transport_output *self, size_t count, enum loss loss)
{
	const struct message *messages = outbox_front(&self->outbox);

	for (size_t i = 0; i < count; i++) {
		lose(self, loss, messages[i].reports, messages[i].octets);
		if (!messages[i].reports) {
			self->must_repeat = true;
			schedule_start(self, START_RETRY);
		}
	}
	outbox_take(&self->outbox, count);
}

static void drop_outbox(struct transport_output *self, enum loss loss)
{
	finish_messages(self);
	if (outbox_count(&self->outbox))
		drop_messages(self, outbox_count(&self->outbox), loss);
}

static void drop_entry(struct transport_output *self, const struct entry *entry, enum loss loss)
{
	if (!entry->is_report) {
		schedule_start(self, START_RETRY);
		return;
	}
	lose(self, loss, 1, entry->octets);
	/* On SCTP, a dropped report leaves a gap in the sequence numbers (RFC 7011 10.2.2). */
	if (self->number && transport_of(self)->url.scheme == SCHEME_SCTP)
		self->format->ops->skip(self->format, entry);
}

/* Drops the entries that were queued before this monotonic time. */
static void drop_queued(struct transport_output *self, uint64_t before, enum loss loss)
{
	struct entry entry;

	while (queue_peek(&self->queue, &entry) && entry.since < before) {
		drop_entry(self, &entry, loss);
		queue_pop(&self->queue);
	}
}

static void enqueue(struct transport_output *self, const struct entry *entry, uint64_t since)
{
	struct entry waiting = *entry;

	waiting.since = since;
	waiting.session = self->number;
	if (!queue_push(&self->queue, &waiting))
		drop_entry(self, entry, LOSS_QUEUE_FULL);
}

static void requeue(void *context, const struct entry *entry)
{
	struct transport_output *self = context;

	enqueue(self, entry, self->requeued_since);
}

/*
 * Moves the reports in the outbox back to the front of the queue, because their session has ended.
 * They are sent in the next one.
 */
static void requeue_outbox(struct transport_output *self)
{
	struct queue newer = self->queue;
	struct entry entry;

	/* The first entry of the queue must remain the one that has waited longest. */
	self->requeued_since = queue_peek(&newer, &entry) ? entry.since : clock_monotonic();
	self->queue = (struct queue){ .limit = newer.limit };
	for (finish_messages(self); outbox_count(&self->outbox); outbox_take(&self->outbox, 1)) {
		const struct message *message = outbox_front(&self->outbox);

		if (message->reports &&
		    !(self->format->ops->unpack &&
		      self->format->ops->unpack(self->format, message, requeue)))
			export_stats_lose(&self->output.stats, LOSS_SEND_FAILED, message->reports,
					  message->octets);
	}
	for (; queue_peek(&newer, &entry); queue_pop(&newer))
		if (!queue_push(&self->queue, &entry))
			drop_entry(self, &entry, LOSS_QUEUE_FULL);
}

/*
 * Counts each report that the transport has accepted as delivered or as abandoned, once that is
 * certain. Waiting until SCTP can no longer abandon a report means that no counter ever decreases.
 */
static void confirm_deliveries(struct transport_output *self)
{
	struct transport *transport = transport_of(self);
	struct export_stats *stats = &self->output.stats;
	uint64_t in_doubt = transport->ops->count_unconfirmed
				    ? transport->ops->count_unconfirmed(transport)
				    : 0;
	uint64_t abandoned = MIN(transport->abandoned, self->unconfirmed);

	export_stats_lose(stats, LOSS_TOO_LATE, abandoned, 0);
	transport->abandoned = 0;
	self->unconfirmed -= abandoned;
	in_doubt = MIN(in_doubt, self->unconfirmed);
	stats->delivered += self->unconfirmed - in_doubt;
	self->unconfirmed = in_doubt;
}

/* Sends what it can. Returns true if the outbox is then empty and the transport is still open. */
static bool send_outbox(struct transport_output *self)
{
	struct transport *transport = transport_of(self);
	struct export_stats *stats = &self->output.stats;
	struct outbox *outbox = &self->outbox;

	while (transport->open && !self->stalled && outbox_count(outbox)) {
		const struct message *messages = outbox_front(outbox);
		/*
		 * Readers of a file stop at a record whose template is missing, so after a lost
		 * template nothing is written until the templates have been repeated.
		 */
		int taken =
			self->must_repeat && is_file(self)
				? -ENODATA
				: transport->ops->send(transport, messages, outbox_count(outbox));

		self->stalled = taken == -EAGAIN;
		if (taken == -ESTALE)
			requeue_outbox(self);
		else if (taken < 0 && !self->stalled)
			drop_messages(self, 1, LOSS_SEND_FAILED);
		for (int i = 0; i < taken; i++) {
			self->unconfirmed += messages[i].reports;
			stats->bytes += messages[i].length;
			stats->messages++;
		}
		outbox_take(outbox, MAX(taken, 0));
	}
	return transport->open && !outbox_count(outbox);
}

/*
 * Acts on changes in the transport's state. When a Transport Session begins or ends, the outbox and
 * the format's state are discarded, because each session has its own templates, ids and sequence
 * numbers.
 */
static void follow_transport(struct transport_output *self)
{
	struct transport *transport = transport_of(self);
	struct export_stats *stats = &self->output.stats;
	uint64_t number = transport->open ? transport->session : 0;

	confirm_deliveries(self);
	if (transport->wants_repeat) {
		self->must_repeat = true;
		schedule_start(self, 0);
	}
	transport->wants_repeat = false;
	self->output.finished = transport->given_up;
	if (transport->given_up) {
		self->output.failed = true;
		drop_queued(self, NEVER, LOSS_SEND_FAILED);
	}
	if (number != self->number) {
		drop_outbox(self, LOSS_SEND_FAILED);
		outbox_free(&self->outbox);
		if (self->format->ops->session_end)
			self->format->ops->session_end(self->format);
		self->number = number;
		self->reported_bytes = self->is_full = self->stalled = self->must_repeat = 0;
		schedule_start(self, 0);
		stats->sessions = transport->session;
	}
}

/*
 * Sends the templates and Report Interpretations ahead of the queued entries. They need no queue
 * limit, because the size of the catalog bounds theirs.
 */
static void start_session(struct transport_output *self)
{
	bool repeat = self->must_repeat;

	if (repeat && is_file(self))
		drop_outbox(self, LOSS_SEND_FAILED);
	self->start_due = self->must_repeat = 0;
	if (self->format->ops->session_start)
		self->format->ops->session_start(self->format, repeat);
}

static void pack(struct transport_output *self, const struct entry *entry)
{
	uint64_t limit = is_file(self) ? transport_of(self)->settings.rotate_size : 0;
	uint64_t session_bytes = self->format->ops->pack(self->format, entry);

	if (!entry->is_report)
		return;
	self->reported_bytes += entry->length;
	/*
	 * Rotate a full file, but only when reports take up an eighth of the limit. Otherwise long
	 * Report Interpretations could fill every file by themselves.
	 */
	self->is_full = limit && session_bytes >= limit && self->reported_bytes >= limit / 8;
}

/* Returns true if the session has to be renewed before another entry is packed. */
static bool must_renew_first(struct transport_output *self)
{
	transport_of(self)->wants_renewal |= self->is_full;
	self->is_full = false;
	return transport_of(self)->wants_renewal;
}

/*
 * Packs a batch of queued entries into messages. Options records that were queued in an earlier
 * session are dropped, because start_session() has sent newer ones.
 */
static void pack_queued(struct transport_output *self)
{
	struct entry entry;

	while (self->outbox.length < BATCH_BYTES && queue_peek(&self->queue, &entry) &&
	       !must_renew_first(self)) {
		if (entry.is_report || entry.session == (uint16_t)self->number)
			pack(self, &entry);
		queue_pop(&self->queue);
	}
	if (queue_is_empty(&self->queue))
		finish_messages(self);
}

/*
 * Drops expired entries, then packs and sends until nothing is left or the transport cannot take
 * more. It also renews the session and sends the Report Interpretations when either is due.
 */
static void make_progress(struct transport_output *self)
{
	struct transport *transport = transport_of(self);
	uint64_t now = clock_monotonic();

	if (!transport->settings.blocking)
		drop_queued(self, now - MIN(now, transport->settings.lifetime), LOSS_TOO_LATE);
	for (;;) {
		follow_transport(self);
		if (transport->wants_renewal)
			finish_messages(self);
		if (!send_outbox(self))
			break;
		if (transport->wants_renewal) {
			transport->wants_renewal = false;
			transport->ops->renew(transport);
		} else if (self->start_due && self->start_due <= clock_monotonic()) {
			start_session(self);
		} else if (!queue_is_empty(&self->queue)) {
			pack_queued(self);
		} else {
			break;
		}
	}
	follow_transport(self);
}

static void on_change(void *context)
{
	struct transport_output *self = context;

	self->stalled = false;
	make_progress(self);
}

static void on_socket_change(void *context)
{
	const struct output_owner *owner = ((struct transport_output *)context)->output.owner;

	owner->socket_changed(owner->context);
}

/* Returns true if a new entry cannot be packed at once, and has to wait. */
static bool is_blocked(const struct transport_output *self)
{
	return !self->number || self->stalled || !queue_is_empty(&self->queue);
}

/*
 * Takes a token from the bucket, which holds one second's worth. Returns 0 on success, or else the
 * monotonic time at which there will be a token.
 */
static uint64_t take_token(struct transport_output *self)
{
	uint64_t now = clock_monotonic(), rate = self->rate_limit;

	self->credit = MIN(self->credit + MIN(now - self->credited, SECOND) * rate, rate * SECOND);
	self->credited = now;
	if (self->credit < SECOND)
		return now + howmany(SECOND - self->credit, rate);
	self->credit -= SECOND;
	return 0;
}

static void output_flush(struct output *output)
{
	struct transport_output *self = (struct transport_output *)output;

	finish_messages(self);
	make_progress(self);
}

/* Returns false if the report exceeds --rate-limit. A replay waits for a token instead. */
static bool is_within_rate(struct transport_output *self)
{
	uint64_t until;

	while ((until = take_token(self))) {
		if (self->output.owner->live || loop_interrupted())
			return false;
		output_flush(&self->output);
		loop_wait(until);
	}
	return true;
}

static void submit(void *context, const struct entry *entry)
{
	struct transport_output *self = context;
	struct output *output = &self->output;

	output->stats.selected += entry->is_report;
	if (entry->is_report && self->rate_limit && !is_within_rate(self)) {
		lose(self, LOSS_RATE_LIMIT, 1, entry->octets);
		export_stats_warn_of_totals("--rate-limit");
		return;
	}
	if (self->is_full && must_renew_first(self))
		make_progress(self);
	while (is_blocked(self) && !output->owner->live && !output->finished && !loop_interrupted())
		loop_wait(NEVER);
	if (!is_blocked(self)) {
		pack(self, entry);
		if (self->outbox.length >= BATCH_BYTES || output->transport->wants_renewal)
			make_progress(self);
	} else if (output->finished) {
		drop_entry(self, entry, LOSS_SEND_FAILED);
	} else if (self->number || entry->is_report) {
		enqueue(self, entry, clock_monotonic());
	}
}

static void send_now(void *output)
{
	output_flush(output);
}

static void refuse(void *context, const struct entry *entry)
{
	drop_entry(context, entry, LOSS_SEND_FAILED);
}

static struct format *format_of(struct output *output)
{
	return ((struct transport_output *)output)->format;
}

static void output_report(struct output *output, const struct report *report)
{
	format_of(output)->ops->report(format_of(output), report);
}

static void output_describe(struct output *output, uint64_t revision)
{
	if (format_of(output)->ops->describe)
		format_of(output)->ops->describe(format_of(output), revision);
}

static void output_statistics(struct output *output, const struct selection_sequence *seq)
{
	if (format_of(output)->ops->statistics)
		format_of(output)->ops->statistics(format_of(output), seq);
}

static void output_export_stats(struct output *output)
{
	if (format_of(output)->ops->export_stats)
		format_of(output)->ops->export_stats(format_of(output), &output->stats);
}

static void output_finish(struct output *output)
{
	if (format_of(output)->ops->finish)
		format_of(output)->ops->finish(format_of(output));
}

static bool output_is_busy(const struct output *output)
{
	const struct transport_output *self = (const struct transport_output *)output;
	const struct transport *transport = output->transport;

	if (!transport->open)
		return transport->connecting;
	return is_blocked(self) || (transport->ops->is_busy && transport->ops->is_busy(transport));
}

static uint64_t output_waiting_since(const struct output *output)
{
	struct entry entry;

	return queue_peek(&((const struct transport_output *)output)->queue, &entry) ? entry.since
										     : NEVER;
}

static void output_give_up(struct output *output)
{
	drop_queued((struct transport_output *)output, NEVER, LOSS_TOO_LATE);
}

/*
 * Sends the templates again on a datagram transport. DTLS begins a new session for this, because a
 * collector that has restarted can be reached only through a new handshake.
 */
static void output_refresh(struct output *output)
{
	struct transport_output *self = (struct transport_output *)output;
	struct transport *transport = output->transport;

	if (!self->number || !url_is_datagram(&transport->url))
		return;
	if (transport->url.scheme == SCHEME_DTLS)
		transport->wants_renewal = true;
	else
		transport->wants_repeat = true;
	make_progress(self);
}

static void output_review(struct output *output)
{
	if (output->transport->given_up)
		return;
	output->transport->ops->review(output->transport);
	make_progress((struct transport_output *)output);
}

static struct transport_settings settings_of(const struct config *config, bool live)
{
	struct transport_settings settings = {
		.message_size = config->message_size,
		.reconnect = config->reconnect,
		.template_interval = config->template_interval,
		.lifetime = config->max_queue_delay,
		.rotate_size = config->rotate_size,
		.rotate_interval = config->rotate_interval,
		.rotate_keep = config->rotate_keep,
		.continues_files = config->unattended || config->replaces_exporter,
		.blocking = !live,
	};

	text_append(settings.source_address, sizeof(settings.source_address), "%s",
		    config->source_address ?: "");
	text_append(settings.source_interface, sizeof(settings.source_interface), "%s",
		    config->source_interface ?: "");
	return settings;
}

static void output_configure(struct output *output, const struct config *config)
{
	struct transport_output *self = (struct transport_output *)output;
	struct transport_settings settings = settings_of(config, output->owner->live);

	if (output->max_delay && !config_is_given(config, "max-queue-delay"))
		settings.lifetime = MIN(settings.lifetime, output->max_delay);
	transport_configure(output->transport, &settings, &config->tls);
	self->format->ops->configure(self->format, config);
	self->queue.limit = config->queue_size;
	self->rate_limit = config->rate_limit;
	if (!self->started)
		output->transport->ops->start(output->transport);
	self->started = true;
	make_progress(self);
}

static void output_close(struct output *output)
{
	struct transport_output *self = (struct transport_output *)output;

	if (self->started)
		output_flush(output);
	output_give_up(output);
	drop_outbox(self, LOSS_TOO_LATE);
	/* The kernel goes on sending its buffered data after the socket is closed. */
	output->stats.delivered += self->unconfirmed;
	outbox_free(&self->outbox);
	self->format->ops->close(self->format);
	free(self->format);
	output->failed |= transport_close(output->transport) != 0;
	output->transport = NULL;
}

const struct format_ops *transport_output_format(const char *url)
{
	if (url_is_capture(url))
		return text_ends_with(url, ".pcapng") || text_ends_with(url, ".pcapng.gz")
			       ? &pcapng_format
			       : &pcap_format;
	return url_is_sflow(url) ? &sflow_format : &ipfix_format;
}

int transport_output_check(const char *url, const struct config *config, bool is_new)
{
	struct transport_settings settings = settings_of(config, true);

	return transport_check(url, config->directory, &settings,
			       config->tls.key ? &config->tls : NULL, is_new);
}

int transport_output_open(const char *url, const struct config *config,
			  const struct output_owner *owner, struct output **output)
{
	static const struct output_ops ops = {
		.configure = output_configure,
		.report = output_report,
		.describe = output_describe,
		.statistics = output_statistics,
		.export_stats = output_export_stats,
		.finish = output_finish,
		.flush = output_flush,
		.close = output_close,
		.review = output_review,
		.is_busy = output_is_busy,
		.give_up = output_give_up,
		.refresh = output_refresh,
		.waiting_since = output_waiting_since,
	};
	struct transport_settings settings = settings_of(config, owner->live);
	const struct format_ops *format = transport_output_format(url);
	struct transport *transport;
	struct transport_output *self;
	int err = transport_open(url, config->directory, &settings, &transport);

	if (err)
		return err;
	self = memory_zeroed(sizeof(*self));
	self->output = (struct output){ .ops = &ops,
					.owner = owner,
					.name = string_copy(url),
					.transport = transport,
					.max_delay = format->max_delay,
					.router_details = format->router_details };
	self->format = memory_zeroed(format->size);
	*self->format = (struct format){ .ops = format,
					 .context = owner->report_context,
					 .transport = transport,
					 .outbox = &self->outbox,
					 .submit = submit,
					 .refuse = refuse,
					 .send = send_now,
					 .output = self };
	transport->changed = on_change;
	transport->socket_changed = on_socket_change;
	transport->context = self;
	*output = &self->output;
	return 0;
}
