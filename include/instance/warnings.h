/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Warns about settings of the host that keep an instance from seeing what it was asked to. */
#pragma once

#include "instance/instance.h"

/* Warns about VLAN offload under XDP, interfaces that do not forward, VRFs and IPsec. */
void instance_warn(const struct instance *instance);
/* Warns if the instance has tc in place of generic XDP, because of IPsec or an ifb device. */
void instance_warn_of_generic_xdp(const struct instance *instance);
