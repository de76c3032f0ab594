/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdbool.h>

/*
 * Returns a socket that is readable when IPsec states or policies change, or a negative errno.
 * Unless `load_module` is set, it fails while the kernel's xfrm_user module is not loaded.
 */
int xfrm_watch(bool load_module);

bool xfrm_is_in_use(void);
