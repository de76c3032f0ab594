/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A process that goes on in the background once it has told its caller that it works. */
#pragma once

/*
 * Returns 0 in the child, which holds only the standard descriptors and dies with the parent. The
 * parent gets 1 when the child has called background_detach() or exited with 0, else a negative
 * errno.
 */
int background_fork(void);
/* Lets go of the terminal, the directory and the caller's descriptors, and logs to syslog. */
void background_detach(void);
