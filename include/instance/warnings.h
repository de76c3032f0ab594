/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "instance/instance.h"

/* Warns of the host's settings that keep the instance from seeing what it was asked to. */
void instance_warn(const struct instance *instance);
/* Warns if the instance has tc in place of generic XDP, because the host uses IPsec. */
void instance_warn_of_ipsec(const struct instance *instance);
