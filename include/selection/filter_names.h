/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Replaces the host names in a filter expression by their addresses. libpcap would look them up
 * each time that it compiles the expression, which every process does that opens an instance. Then
 * `psamp status` and `psamp detach` would depend on the DNS.
 */
#pragma once

/*
 * Returns the expression with addresses for names, and with single spaces between its words. A name
 * that cannot be looked up stays, so that libpcap reports it. The caller frees the result.
 */
char *filter_resolve_names(const char *expression);
