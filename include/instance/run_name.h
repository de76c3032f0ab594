/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Finds a name for a `psamp run` that only prints or writes a capture, so that it needs no --name
 * beside the host's standing sampler or beside others like it. The names are run-1, run-2 and so
 * on.
 */
#pragma once

#include "instance/instance.h"

/*
 * Opens the instance for a `psamp run`, as instance_open() does. If the run may have a name of its
 * own, this stores that in the configuration, and removes what killed runs like it have left.
 */
int run_name_open(struct instance *instance, struct config *config);

/* If no name is given and the only instance is such a run, this puts its name into `config`. */
void run_name_find(struct config *config);
