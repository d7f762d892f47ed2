// posreal.setting, version 1, for core 841bbc26bbb6f92a
// Send these to s_axis_config of core in this order, with tlast on the last.
// Error bound: 0.6012 LSB.
#ifndef SETTING_SETTING_H
#define SETTING_SETTING_H
#include <stdint.h>
#define SETTING_LENGTH 10
static const uint32_t setting_words[SETTING_LENGTH] = {
    0x00001422u,
    0x00000628u,
    0x000000c3u,
    0x000002f8u,
    0x00000f5fu,
    0x00001647u,
    0x000003c9u,
    0x000047dau,
    0x00004552u,
    0x0000e8d1u,
};
#endif
