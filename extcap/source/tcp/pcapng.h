/* Lets libpcap read a pcapng file whose interfaces differ in snap length or link type.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum {
    PCAPNG_MAX_INTERFACES = 1 << 16 /* in one section */
};

typedef struct pcapng pcapng_t;

/* NULL if the file does not begin as pcapng does. It takes no byte from the file. */
pcapng_t *pcapng_new(FILE *file);

/* The file as libpcap is to read it. Close this before pcapng_free(). NULL sets errno. */
FILE *pcapng_open(pcapng_t *pcapng);

/* The true DLT_ type of the packet that libpcap has just given. */
int pcapng_link_type(const pcapng_t *pcapng);

/* And its interface, within its section. */
uint32_t pcapng_interface(const pcapng_t *pcapng);

/* Why libpcap was given no more of the file, or NULL. */
const char *pcapng_objection(const pcapng_t *pcapng);

/* Leaves the file open. */
void pcapng_free(pcapng_t *pcapng);
