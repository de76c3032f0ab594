/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Requests to rtnetlink, through libmnl. */
#pragma once

#include <libmnl/libmnl.h>
#include <stdbool.h>
#include <stdint.h>

#define NETLINK_REQUEST_BYTES 256
#define NETLINK_BUFFER_BYTES 65536

typedef void netlink_fn(const struct nlmsghdr *message, void *context);

/* Begins a request in a zeroed buffer, and returns the family's header in it. */
void *netlink_begin(void *buffer, uint16_t type, uint16_t flags, size_t header_size);
/* Passes each answer on. -EAGAIN says that a dump is whole, but things changed while it ran. */
int netlink_ask(const void *request, netlink_fn *answer, void *context);
/* The same, but the kernel filters a dump by what the request's header says. */
int netlink_ask_strictly(const void *request, netlink_fn *answer, void *context);
/* The first attribute of this type after the family's header, or NULL. */
const struct nlattr *netlink_attribute(const struct nlmsghdr *message, size_t header_size,
				       uint16_t type);
