// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* One Transport Session: a writer, its transport, and the books of what went through. */
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "ipfix/writer.h"
#include "report/output.h"
#include "transport/transport.h"

struct session {
	struct output output;
	struct writer writer;
	struct transport *transport;
	int last_error;
};

/* An error is logged when it differs from the last, not for each message. */
static void session_note(struct session *session, int err, bool reliable)
{
	if (!err)
		return;
	session->output.failed |= reliable;
	session->output.finished |= err == -EPIPE;
	if (err != session->last_error)
		log_error("%s: %s; reports that cannot be sent are counted as lost",
			  session->output.name, strerror(-err));
	session->last_error = err;
}

static void session_send(void *context, const struct message *message)
{
	struct session *session = context;
	struct transport *transport = session->transport;
	int err = transport->send(transport, message->data, message->length);

	*(err ? &session->output.send_failed : &session->output.delivered) += message->reports;
	session->writer.message_size = transport->message_size;
	session_note(session, err, transport->reliable);
}

static void session_add(struct output *output, const struct record *records, size_t count)
{
	writer_add(&((struct session *)output)->writer, records, count);
}

static void session_flush(struct output *output)
{
	struct session *session = (struct session *)output;
	struct transport *transport = session->transport;

	writer_flush(&session->writer);
	if (transport->flush)
		session_note(session, transport->flush(transport), transport->reliable);
}

static size_t session_room(const struct output *output)
{
	return ((const struct session *)output)->writer.message_size - IPFIX_HEADER_BYTES;
}

static void session_resend_templates(struct output *output)
{
	writer_resend_templates(&((struct session *)output)->writer);
}

static void session_close(struct output *output)
{
	struct session *session = (struct session *)output;
	bool reliable = session->transport->reliable;

	writer_flush(&session->writer);
	writer_free(&session->writer);
	session_note(session, session->transport->close(session->transport), reliable);
}

int session_open(const char *text, const struct config *config, bool may_block,
		 struct output **output)
{
	struct transport_settings settings = { config->directory, config->message_size, may_block };
	struct transport *transport = NULL;
	struct session *session;
	struct url url;
	int err = url_parse(text, &url);

	if (!err)
		err = (url.scheme == SCHEME_FILE ? file_open : udp_open)(&url, &settings,
									 &transport);
	url_free(&url);
	if (err)
		return err;

	session = memory_zeroed(sizeof(*session));
	*session = (struct session){
		.output = { .name = string_copy(text),
			    .socket = &transport->socket,
			    .add = session_add,
			    .flush = session_flush,
			    .room = session_room,
			    .resend_templates = session_resend_templates,
			    .close = session_close },
		.writer = { transport->message_size, session_send, session },
		.transport = transport,
	};
	*output = &session->output;
	return 0;
}
