/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Sends netlink requests through libmnl, and waits for the replies. Each request uses a socket of
 * its own, and goes to rtnetlink unless the function says otherwise. Errors are returned as a
 * negative errno, but are not logged.
 */
#pragma once

#include <libmnl/libmnl.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NETLINK_REQUEST_BYTES 256
#define NETLINK_BUFFER_BYTES 65536
#define NETLINK_REASON_SIZE 160

typedef void netlink_fn(const struct nlmsghdr *message, void *context);

/*
 * Starts a request in a zeroed buffer. Returns the family-specific header, such as struct
 * ifinfomsg, for the caller to fill in.
 */
void *netlink_begin(void *buffer, uint16_t type, uint16_t flags, size_t header_size);
/*
 * Sends the request, and calls `answer`, which may be NULL, for each message of the reply. Returns
 * -EAGAIN if a dump ran to its end but may be inconsistent, because the kernel's state changed
 * meanwhile (NLM_F_DUMP_INTR).
 */
int netlink_ask(const void *request, netlink_fn *answer, void *context);
/*
 * Works like netlink_ask(), but with strict checking (NETLINK_GET_STRICT_CHK), which makes the
 * kernel filter a dump by the request's header and attributes.
 */
int netlink_ask_strictly(const void *request, netlink_fn *answer, void *context);
/* Works like netlink_ask(), but sends the request to another protocol, such as NETLINK_XFRM. */
int netlink_ask_of(int protocol, const void *request, netlink_fn *answer, void *context);
/*
 * Sends a request whose only reply is an acknowledgement. If the request fails, `reason` holds the
 * kernel's extended ACK message, or is empty if there was none.
 */
int netlink_ask_why(const void *request, char reason[NETLINK_REASON_SIZE]);
/* Discards all messages on a non-blocking socket that serves only to signal changes. */
void netlink_drain(int fd);
/* Returns the first attribute of this type after the family-specific header, or NULL. */
const struct nlattr *netlink_attribute(const struct nlmsghdr *message, size_t header_size,
				       uint16_t type);
/* Returns the first attribute of this type in a nested one, which may be NULL, or else NULL. */
const struct nlattr *netlink_nested(const struct nlattr *nest, uint16_t type);
