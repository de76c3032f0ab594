/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Checks and opens transports. The URL's scheme decides between a file and a network transport. A
 * relative path is taken from `directory`.
 */
#pragma once

#include "transport/transport.h"

/*
 * Checks all that can be checked without writing or sending anything. Returns the initial limit on
 * the size of messages, or a negative errno. `is_new` is false if the transport is open already, in
 * which case its file is expected to exist. If `tls` is NULL, no TLS files are checked.
 */
int transport_check(const char *url, const char *directory,
		    const struct transport_settings *settings, const struct tls_settings *tls,
		    bool is_new);
/*
 * Opens a transport that has passed transport_check(). It sends nothing until it is started. The
 * caller frees it with transport_close().
 */
int transport_open(const char *url, const char *directory,
		   const struct transport_settings *settings, struct transport **transport);
