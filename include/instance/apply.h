/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "instance/instance.h"

/*
 * Makes the kernel's state that of the configuration, on the links that there are now. If that
 * fails, the old state stays. It reads any init=@FILE into the configuration.
 */
int instance_apply(struct instance *instance, struct config *config,
		   const struct invocation *invocation);
/* The same for the settings in force, after links have changed. It leaves out a link that fails. */
int instance_follow(struct instance *instance);
/* Removes every hook. The uses retire, so that an exporter can finish with them. */
int instance_stop(struct instance *instance);
