/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Explains why the kernel has refused a map or a program. */
#pragma once

/* Each logs the error, and returns it. The second is for programs, which the verifier checks. */
int explain_load_failure(const char *what, int err);
int explain_program_failure(const char *what, int err);
