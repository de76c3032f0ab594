/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Requests to rtnetlink, through libmnl. */
#pragma once

#include <libmnl/libmnl.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NETLINK_REQUEST_BYTES 256
#define NETLINK_BUFFER_BYTES 65536
#define NETLINK_REASON_SIZE 160

typedef void netlink_fn(const struct nlmsghdr *message, void *context);

/* Begins a request in a zeroed buffer, and returns the family's header in it. */
void *netlink_begin(void *buffer, uint16_t type, uint16_t flags, size_t header_size);
/* Passes each answer on. -EAGAIN says that a dump is whole, but things changed while it ran. */
int netlink_ask(const void *request, netlink_fn *answer, void *context);
/* The same, but the kernel filters a dump by what the request's header says. */
int netlink_ask_strictly(const void *request, netlink_fn *answer, void *context);
/* The same as netlink_ask(), but of the xfrm subsystem. */
int netlink_ask_xfrm(const void *request, netlink_fn *answer, void *context);
/* Makes a request that has no answer. If it fails, `reason` is the kernel's message, or empty. */
int netlink_ask_why(const void *request, char reason[NETLINK_REASON_SIZE]);
/* Empties a socket that is only there to tell that something has changed. */
void netlink_drain(int fd);
/* The first attribute of this type after the family's header, or NULL. */
const struct nlattr *netlink_attribute(const struct nlmsghdr *message, size_t header_size,
				       uint16_t type);
