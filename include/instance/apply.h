/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The entry points for changing an instance. change.h describes the steps of a change, and what
 * happens if it is killed. The caller must hold the instance's lock.
 */
#pragma once

#include "instance/instance.h"

/*
 * Applies the configuration to the interfaces that exist now. It also reads any init=@FILE into the
 * configuration. If it fails before the commit, the old state stays. If it fails later, the
 * manifest stays unfinished until the next change repairs the instance.
 */
int instance_apply(struct instance *instance, struct config *config,
		   const struct invocation *invocation);
/*
 * Applies the manifest's settings again, after the interfaces or the host have changed, or to
 * repair an unfinished change. It skips an interface that it cannot attach to, instead of failing.
 */
int instance_follow(struct instance *instance);
/*
 * Removes every hook. The sequences are marked as retired, so that an exporter can still export
 * their last samples and statistics.
 */
int instance_stop(struct instance *instance);
/* Returns true if instance_follow() would move the attachment between tcx and netkit's hook. */
bool instance_must_move(const struct instance *instance, const struct attachment *attachment);
