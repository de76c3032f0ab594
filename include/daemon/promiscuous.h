/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Holds an instance's interfaces in promiscuous mode. It does so through a packet socket that
 * receives nothing, so the kernel undoes it when the process ends, even by SIGKILL.
 */
#pragma once

#include "instance/instance.h"

/* It starts zeroed. */
struct promiscuous {
	bool is_open;
	int fd;
	LIST(uint32_t) ifindexes; /* ascending */
};

/* Opens or closes the socket. */
int promiscuous_configure(struct promiscuous *promiscuous, bool is_wanted);
/* Follows the instance's interfaces, if the socket is open. */
void promiscuous_update(struct promiscuous *promiscuous, const struct instance *instance);
