/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "transport/transport.h"

/*
 * Checks all that can be checked without writing or sending anything, and logs why it fails. A
 * transport that `is_new` has no file of its own yet. It returns the size of the first messages.
 */
int transport_check(const char *url, const char *directory,
		    const struct transport_settings *settings, const struct tls_settings *tls,
		    bool is_new);
/* Opens a transport that has passed transport_check(). Nothing is sent yet. */
int transport_open(const char *url, const char *directory,
		   const struct transport_settings *settings, struct transport **transport);
