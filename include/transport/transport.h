/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Carries whole IPFIX messages to one destination, one Transport Session after another. Nothing
 * here waits for the network: a transport says what it cannot do now, and calls `changed` later.
 */
#pragma once

#include <unistd.h>

#include "base/loop.h"
#include "transport/message.h"
#include "transport/own.h"
#include "transport/tls.h"
#include "transport/url.h"

/* What every IPv6 path takes, less the headers of IPv6, UDP and DTLS. */
#define SAFE_DATAGRAM_BYTES (1280 - 48 - 64)

struct transport_settings {
	size_t message_size; /* 0 for the transport's own choice */
	uint64_t reconnect, template_interval;
	uint64_t lifetime; /* of a message of reports on SCTP */
	uint64_t rotate_size, rotate_interval;
	bool continues_files; /* A file that has content is no error: the export goes to a new one.
			       */
	bool blocking; /* For a replay: writing may block, and nothing is abandoned or tried again.
			*/
};

struct transport;

struct transport_ops {
	void (*start)(struct transport *transport);
	/*
	 * The messages lie one behind the other. Returns how many are taken, or -EAGAIN, after
	 * which the next call begins with the same one. -ESTALE says that the session has ended
	 * and the messages may go into the next. With any other error the first is lost.
	 */
	int (*send)(struct transport *transport, const struct message *messages, size_t count);
	/* Ends the session in good order and begins the next. */
	void (*renew)(struct transport *transport);
	/* Looks at once at everything that may have changed: names, routes, addresses, the file. */
	void (*review)(struct transport *transport);
	/* May be NULL. True while the kernel holds what the other end has not acknowledged. */
	bool (*is_busy)(const struct transport *transport);
	/*
	 * May be NULL. Brings `abandoned` up to date, and returns at most how many of the reports
	 * that send() has taken may yet be abandoned.
	 */
	uint64_t (*count_unconfirmed)(struct transport *transport);
	int (*close)(struct transport *transport);
};

struct transport {
	const struct transport_ops *ops;
	struct url url;
	struct transport_settings settings;
	struct tls_settings tls;

	/* Neither is called from within send(). */
	loop_fn *changed; /* Something below has, or there is room again. */
	loop_fn *socket_changed; /* It has not sent anything yet. */
	void *context;

	bool open, connecting;
	bool is_refused; /* It is open, but ICMP says that its datagrams do not arrive. */
	bool last_send_failed;
	bool wants_renewal, wants_repeat;
	bool given_up; /* It will never be open again. */
	uint64_t session; /* counts them */
	uint64_t abandoned; /* reports that SCTP took and then gave up; the user clears it */
	size_t message_size; /* falls if the path narrows */
	struct own_socket socket;
	char problem[PROBLEM_SIZE]; /* the last one, while it lasts */
};

void transport_configure(struct transport *transport, const struct transport_settings *settings,
			 const struct tls_settings *tls);
int transport_close(struct transport *transport);

static inline bool transport_is_up(const struct transport *transport)
{
	return transport->open && !transport->is_refused;
}

/* Notes a problem, and logs it with its consequence unless it is the one that is noted already. */
void transport_note_problem(struct transport *transport, const char *problem,
			    const char *consequence);
/* Forgets the problem, and says that it is over if there was one. */
void transport_recover(struct transport *transport, const char *news);

size_t transport_first_message_size(const struct url *url,
				    const struct transport_settings *settings);
