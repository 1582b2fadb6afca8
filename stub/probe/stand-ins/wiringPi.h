/* The part of wiringPi that bit-banging flashers use. Pins 24, 27 and 28 lead to the chip's RESET_N, DC and DD. */
#ifndef CC25EMU_WIRING_PI_H
#define CC25EMU_WIRING_PI_H

#define LOW 0
#define HIGH 1
#define INPUT 0
#define OUTPUT 1

#ifdef __cplusplus
extern "C" {
#endif

int wiringPiSetup(void);
void pinMode(int pin, int mode);
void digitalWrite(int pin, int level);
int digitalRead(int pin);
void delay(unsigned milliseconds);
void delayMicroseconds(unsigned microseconds);
unsigned millis(void);
unsigned micros(void);

#ifdef __cplusplus
}
#endif

#endif
