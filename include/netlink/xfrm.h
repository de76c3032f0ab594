/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Finds out whether IPsec (the kernel's xfrm subsystem) is in use in this network namespace, and
 * watches for changes. Errors are not logged.
 */
#pragma once

#include <stdbool.h>

/*
 * Returns a non-blocking socket that becomes readable when IPsec states or policies change, or a
 * negative errno. Opening the socket loads the xfrm_user module. Unless `load_module` is set, this
 * returns -ENOENT instead as long as neither xfrm_user nor af_key is loaded.
 */
int xfrm_watch(bool load_module);

/* Returns true if there is at least one IPsec state or policy. */
bool xfrm_is_in_use(void);
