/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Warns about settings of the host that keep an instance from seeing what it was asked to. */
#pragma once

#include "instance/instance.h"

/* Warns about VLAN offload under XDP, interfaces that do not forward, VRFs and IPsec. */
void instance_warn(const struct instance *instance);
/* Warns if generic XDP was asked for, but IPsec or an ifb device has made psamp use tc. */
void instance_warn_of_generic_xdp(const struct instance *instance);
