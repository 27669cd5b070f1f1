import { load } from './load.ts';

load('posternd');
