/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Sends messages over SCTP, in order on stream 0. A message of reports has a lifetime (PR-SCTP),
 * and the kernel says when it has abandoned one. All other messages are reliable. The caller owns
 * the socket.
 */
#pragma once

#include <sys/types.h>

#include "transport/message.h"

/* Sets the options of a socket that is not connected yet. */
void sctp_configure(int fd);
/*
 * Sends one message, and returns 1 or a negative errno. If `lifetime_ns` is 0, even a message of
 * reports is sent reliably.
 */
int sctp_send_message(int fd, const struct message *message, uint64_t lifetime_ns);
/*
 * Reads the pending notifications, and adds the reports of each abandoned message to `abandoned`.
 * Returns the result of the last recvmsg(), with errno as that left it.
 */
ssize_t sctp_read(int fd, uint64_t *abandoned);
