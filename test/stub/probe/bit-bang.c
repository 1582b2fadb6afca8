/* A host on three pins: prints the chip's id, starts a chip erase, and leaves without waiting for it. */
#include <stdio.h>
#include <wiringPi.h>

enum { RESET_N = 24, DC = 27, DD = 28 };

static void pulse(void) {
    digitalWrite(DC, HIGH);
    digitalWrite(DC, LOW);
}

static unsigned ask(int command, int answer_bits) {
    unsigned answer = 0;
    pinMode(DD, OUTPUT);
    for (int bit = 7; bit >= 0; bit--) {
        digitalWrite(DD, command >> bit & 1);
        pulse();
    }
    pinMode(DD, INPUT);
    if (digitalRead(DD) == HIGH) printf("not ready ");
    while (answer_bits-- > 0) {
        pulse();
        answer = answer << 1 | (unsigned)digitalRead(DD);
    }
    return answer;
}

int main(void) {
    wiringPiSetup();
    pinMode(DC, OUTPUT);
    pinMode(RESET_N, OUTPUT);
    pulse();
    pulse();
    delay(1);
    digitalWrite(RESET_N, HIGH);
    printf("%04x ", ask(0x68, 16));
    printf("%02x\n", ask(0x10, 8));
    return 0;
}
