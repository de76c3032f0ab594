/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Reads what psamp needs from a pod, as the API server describes it. */
#pragma once

#include <jansson.h>

#include "names/address_names.h"

#define POD_ADDRESSES 2

/* Returns how many addresses the pod has. It has none of its own if it uses the host's network. */
size_t pod_read_addresses(const json_t *pod, struct ip_address addresses[POD_ADDRESSES]);
/* The API goes on showing the addresses of a pod that has finished, although they are free. */
bool pod_has_finished(const json_t *pod);
/* Returns when the pod's last container ended, or 0 if that is not known. */
uint64_t pod_finish_time(const json_t *pod);
/*
 * Returns the name of the Deployment, CronJob or other controller, or else the pod's. The caller
 * frees it.
 */
char *pod_workload(const json_t *pod);

/* Returns a time of the API in nanoseconds since the Unix epoch, or 0 if it is NULL or no time. */
uint64_t api_time(const char *text);
