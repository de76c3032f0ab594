/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The interface of a transport, which carries whole messages to one collector or file, in one
 * Transport Session after another. No operation waits for the network: one that cannot proceed says
 * so, and the transport calls `changed` later. The output that opened a transport owns it.
 */
#pragma once

#include <net/if.h>
#include <netinet/in.h>
#include <unistd.h>

#include "base/loop.h"
#include "transport/message.h"
#include "transport/own.h"
#include "transport/tls.h"
#include "transport/url.h"

/* The minimum MTU of IPv6, less the IPv6 and UDP headers and the overhead of DTLS. */
#define SAFE_DATAGRAM_BYTES (1280 - 48 - 64)

struct transport_settings {
	size_t message_size; /* 0 for the transport's own choice */
	uint64_t reconnect, template_interval;
	uint64_t lifetime; /* how long SCTP tries to deliver a message of reports */
	uint64_t rotate_size, rotate_interval, rotate_keep;
	/* Where a network transport sends from. Each is empty unless the user has chosen it. */
	char source_address[INET6_ADDRSTRLEN], source_interface[IF_NAMESIZE];
	/* If the file has content, the export goes to a new file instead of failing. */
	bool continues_files;
	/*
	 * This is set in a replay. Writing may block, SCTP abandons no message, and a connection or
	 * a file that has failed is not tried again.
	 */
	bool blocking;
};

struct transport;

struct transport_ops {
	/* Begins the first Transport Session, or starts to connect for it. */
	void (*start)(struct transport *transport);
	/*
	 * Sends messages, whose data must be contiguous in memory. Returns how many it has
	 * accepted, or a negative errno. After -EAGAIN, the next call must begin with the same
	 * message. -ESTALE means that the session has ended and the reports may be sent in the next
	 * one. With any other error, the first message is lost.
	 */
	int (*send)(struct transport *transport, const struct message *messages, size_t count);
	/* Ends the Transport Session cleanly and begins the next. */
	void (*renew)(struct transport *transport);
	/* Checks now for a change in the collector's name, the route, our address or the file. */
	void (*review)(struct transport *transport);
	/* Returns true while the kernel holds data that is not acknowledged. It may be NULL. */
	bool (*is_busy)(const struct transport *transport);
	/*
	 * Updates `abandoned`, and returns an upper bound on the number of reports that send() has
	 * accepted and that may still be abandoned. It may be NULL.
	 */
	uint64_t (*count_unconfirmed)(struct transport *transport);
	int (*close)(struct transport *transport);
};

struct transport {
	const struct transport_ops *ops;
	struct url url;
	struct transport_settings settings;
	struct tls_settings tls;

	/* The owner sets these callbacks, which get `context`. Neither is called from send(). */
	loop_fn *changed; /* The state below has changed, or send() may succeed again. */
	loop_fn *socket_changed; /* There is a new `socket`, which has not sent anything yet. */
	void *context;

	bool open, connecting;
	/* The transport is open, but ICMP says that its datagrams do not arrive. */
	bool is_refused;
	bool last_send_failed;
	/*
	 * Requests to the owner, which clears them. `wants_renewal` asks it to call renew(), and
	 * `wants_repeat` to send the templates and options records again.
	 */
	bool wants_renewal, wants_repeat;
	bool given_up; /* The transport will never be open again. */
	uint64_t session; /* the number of the current or last Transport Session, from 1 */
	/* reports that SCTP has accepted and then abandoned; the owner clears it */
	uint64_t abandoned;
	size_t message_size; /* the size limit for messages, which follows the path MTU */
	struct own_socket socket;
	char problem[PROBLEM_SIZE]; /* the current error, or empty */
};

/*
 * Copies new settings into the transport. It sets `wants_renewal` if they need a new session. If
 * `tls` names no peer, the collector's certificate has to match the host in the URL.
 */
void transport_configure(struct transport *transport, const struct transport_settings *settings,
			 const struct tls_settings *tls);
/* Closes and frees the transport. It fails if closing a file does. */
int transport_close(struct transport *transport);

static inline bool transport_is_up(const struct transport *transport)
{
	return transport->open && !transport->is_refused;
}

/* Stores the problem, and logs it with its consequence, unless it is the one stored already. */
void transport_note_problem(struct transport *transport, const char *problem,
			    const char *consequence);
/* Clears the stored problem, and logs `news` if there was one. */
void transport_recover(struct transport *transport, const char *news);

/* Returns the size limit for messages that applies until the path MTU is known. */
size_t transport_first_message_size(const struct url *url,
				    const struct transport_settings *settings);
