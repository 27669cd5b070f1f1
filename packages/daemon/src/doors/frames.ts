import { PosternError } from '@postern/shared/errors';
import { stringifyJson } from '@postern/shared/json';
import { formatBytes } from '@postern/shared/limits';
import { errorResponse, type RpcMessage } from '@postern/shared/rpc';

export function tooLarge(maxBytes: number): PosternError {
  return new PosternError('too_large', `a message may have ${formatBytes(maxBytes)}`, 'send less at a time');
}

/** A message as text. Answers that are merged or batched can outgrow the longest string, and then become errors. */
export function encode(message: RpcMessage | RpcMessage[]): string {
  try {
    return stringifyJson(message);
  } catch {
    const error = new PosternError('too_large', 'the answer is too large to send', 'it ran; ask for less at a time');
    const refuse = ({ id = null }: RpcMessage): RpcMessage => errorResponse(id, error);
    return stringifyJson(Array.isArray(message) ? message.map(refuse) : refuse(message));
  }
}
