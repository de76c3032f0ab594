/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Explains why the kernel would not attach an XDP program. */
#pragma once

#include "loader/attachment.h"

/* Logs the cause and the remedy, and returns the error. A link that is gone gives a silent -ENODEV.
 */
int xdp_explain_refusal(const struct attachment *attachment, const struct netdev *netdev, int err);
