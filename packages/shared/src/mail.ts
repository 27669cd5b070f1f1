const MiB = 1024 * 1024;

/** A larger message gives its headers only. */
export const MAX_MAIL_BYTES = 100 * MiB;
/** The files of one draft or one answer. In base64 they still fit a message on the wire. */
export const MAX_FILES_BYTES = 45 * MiB;

/** One row of `list` and `search`. */
export interface MailSummary {
  uid: number;
  /** An ISO time: the sender's, else that of arrival. */
  date: string;
  from: string[];
  to: string[];
  subject: string;
  flags: string[];
}

export interface MailAttachment {
  filename: string;
  contentType: string;
  size: number;
}

/** What `fetch` gives, and what a `mail.new` event holds. */
export interface MailMessage extends Omit<MailSummary, 'flags'> {
  mailbox: string;
  /** By lower-case name. The values of a repeated header are on lines of their own. */
  headers: Record<string, string>;
  markdown: string;
  attachments: MailAttachment[];
  /** Present where something was left out. */
  warnings?: string[];
}
