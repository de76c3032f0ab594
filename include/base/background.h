/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Runs the exporter as a daemon. The parent process waits until the child reports that it is ready,
 * so that a failure to start still reaches the user's terminal and the exit status.
 */
#pragma once

/*
 * Forks, and returns 0 in the child. The child keeps only the standard descriptors and a pipe to
 * the parent, and until it calls background_detach() it is killed if the parent dies. In the
 * parent, this returns 1 once the child has called background_detach() or has exited with status 0,
 * and a negative errno otherwise.
 */
int background_fork(void);
/*
 * Detaches the child and tells the parent that it is ready. The child starts a new session, changes
 * to the root directory, redirects the standard descriptors to /dev/null, and logs to syslog from
 * then on.
 */
void background_detach(void);
