export * from '@postern/shared/state-file';
